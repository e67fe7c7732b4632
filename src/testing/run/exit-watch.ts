import timers from 'node:timers';
import type { OpenResource, ResourceWatch } from '../../runtime/resources.js';
import type { Outcome } from '../leak-error.js';
import { asTheTests } from '../runner-code.js';
import { loadOutside, realProcess } from './outside.js';
import { thisHost } from './this-host.js';

const { setTimeout } = timers;

/** The same time that Jest waits before it reports that it did not exit. */
export const GRACE_MS = 1000;
/** The longest wait for a global teardown, which runs after our last hook. */
const MAX_TEARDOWN_MS = 10_000;

export type Handles = Pick<ResourceWatch, 'list' | 'mark'>;

/** Returns the resources that keep the process running and will still do so after the grace period. */
export function lasting(resources: OpenResource[]): OpenResource[] {
  return resources
    .flatMap(asTheTests)
    .filter(({ refed, type, firesInMs = 0 }) => refed && (type !== 'timeout' || firesInMs > GRACE_MS));
}

export async function explainHandles(name: string, reason: string, open: OpenResource[]): Promise<Outcome | undefined> {
  if (open.length === 0) return undefined;
  return loadOutside<typeof import('./open-handles.js')>('testing/run/open-handles.js').explainHandles(
    name,
    reason,
    open,
  );
}

/** Prints why the process is still running, and resolves to whether the run should fail because of it. */
export async function reportStillOpen(open: OpenResource[]): Promise<boolean> {
  const running = open.flatMap(asTheTests).filter(({ refed }) => refed);
  const outcome = await explainHandles(
    'the test run',
    'The tests of this process have ended, and these resources keep it from exiting.',
    running,
  );
  if (outcome) thisHost().say(outcome.message);
  return outcome !== undefined && thisHost().modeOf('openHandles') === 'fail';
}

function exitFailed(): void {
  // This listener runs after Mocha's, which sets the exit code to the number of failed tests.
  realProcess.once('exit', () => {
    realProcess.exitCode ||= 1;
  });
  realProcess.exit(1);
}

/** Call this when the tests have ended. Its timer is unref'd, so it fires only in a process that fails to exit. */
export function watchExit(handles: Handles): void {
  const mode = thisHost().modeOf('openHandles');
  if (mode === 'off') return;
  const ended = handles.mark();
  const check = async (waitedMs: number) => {
    const tearingDown =
      handles.list(ended).some(({ refed, type }) => refed && type !== 'server' && type !== 'interval') ||
      realProcess.getActiveResourcesInfo().some((type) => /Req|^(Connect|Write|Shutdown)Wrap$/.test(type));
    if (tearingDown && waitedMs < MAX_TEARDOWN_MS) setTimeout(check, GRACE_MS, waitedMs + GRACE_MS).unref();
    else if (await reportStillOpen(handles.list())) realProcess.stderr.write('', exitFailed);
  };
  setTimeout(check, GRACE_MS, GRACE_MS).unref();
}
