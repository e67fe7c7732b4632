import v8 from 'node:v8';
import vm from 'node:vm';
import { nextTurn } from '../event-loop.js';
import { asOwnWork } from '../own-work.js';

let gc: (() => void) | undefined;

function exposeGc(): () => void {
  const exposed = vm.runInThisContext('globalThis.gc') as (() => void) | undefined;
  if (typeof exposed === 'function') return exposed;
  v8.setFlagsFromString('--expose-gc');
  // The flag stays on: it is process-wide, and turning it off would race with other threads that ask for `gc`.
  return vm.runInNewContext('gc') as () => void;
}

/** One full collection, after a turn of the event loop so that WeakRefs let go. Finalizers run on a later turn. */
export async function collectGarbage(): Promise<void> {
  gc ??= exposeGc();
  await nextTurn();
  asOwnWork(gc);
}
