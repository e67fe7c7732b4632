import { nextTurn, sleep } from '../../runtime/event-loop.js';
import { failure } from '../detector.js';
import type { Outcome } from '../leak-error.js';
import { isDoms } from '../runner-code.js';
import { DEFAULT_SETTLE_MS } from '../settle.js';
import { type Hold, watches } from '../watches.js';
import { explainHandles, lasting } from './exit-watch.js';
import { loadOutside } from './outside.js';
import { thisHost } from './this-host.js';

const POLL_MS = 10;

async function leftOpen(handles: Hold, file: string | undefined) {
  const host = thisHost();
  // `listen` creates its handle one tick later, and Jest may have run the whole file without a tick.
  await nextTurn();
  // A resource that a test's check has seen was already reported or accepted with that test.
  const listLeftovers = () => lasting(handles.list().filter((open) => !isDoms(open) && !watches.wasChecked(open)));
  const mayClose = () => listLeftovers().some(({ delayMs }) => delayMs === undefined);
  const settleMs = host.settings.settleMs ?? DEFAULT_SETTLE_MS;
  for (let ms = 0; ms < settleMs && mayClose(); ms += POLL_MS) await sleep(POLL_MS);
  const reason = 'Still open when a test file ended, which keeps Jest or its worker from exiting:';
  return explainHandles(host.resultName({ file, suites: [] }, 'left open'), reason, listLeftovers());
}

/**
 * Sets up the checks for a runner that sandboxes each test file. Call it before the file's modules load. Call the
 * returned function after the last hook to report what the file left open and what holds earlier files' sandboxes.
 */
export function endOfFile({ mayHang }: { mayHang: boolean }): (file: string | undefined) => Promise<void> {
  const host = thisHost();
  const { sandboxes } = loadOutside<typeof import('./sandboxes.js')>('testing/run/sandboxes.js');
  sandboxes.abandonLast();
  const handles = mayHang && host.modeOf('openHandles') !== 'off' ? watches.hold() : undefined;
  sandboxes.begin(Object.prototype, () => handles?.abandon());
  return async (file) => {
    const open = handles && (await leftOpen(handles, file));
    handles?.stop();
    const held = await sandboxes.end(file);
    const found: [Outcome | undefined, 'openHandles' | 'heldFiles'][] = [
      [open, 'openHandles'],
      [held, 'heldFiles'],
    ];
    for (const [outcome] of found) if (outcome) host.finding(outcome.result, outcome.message);
    const [failing] = found.find(([outcome, check]) => outcome && host.modeOf(check) === 'fail') ?? [];
    if (failing) throw failure(failing);
  };
}
