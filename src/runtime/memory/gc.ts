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

/** Runs a full collection, after an event loop turn so that WeakRefs release their targets. Finalizers run later. */
export async function collectGarbage(): Promise<void> {
  gc ??= exposeGc();
  await nextTurn();
  asOwnWork(gc);
}
