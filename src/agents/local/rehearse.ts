import { nextTurn, sleep } from '../../runtime/event-loop.js';
import { useUpSlab, withSmallSlabs } from '../../runtime/memory/buffer-pool.js';
import { residentBytes } from '../../runtime/memory/native-memory.js';
import type { Timeout } from '../../runtime/resources/timers.js';

/** A function compiled at Node's start gets its feedback table within this many calls, depending on its length. */
export const CALLS = { meters: 25, small: 100 };

/** Runs the measuring code in advance. If it first ran during a round, its compiled code would look like growth. */
export async function rehearse(readMeters: () => Promise<unknown>): Promise<void> {
  for (let call = 0; call < CALLS.meters; call++) await readMeters();
  for (let call = 0; call < CALLS.small; call++) residentBytes();
  await withSmallSlabs(useUpSlab);
  // Node has separate code for timers and immediates that are due together, as ours and the program's can be.
  await Promise.all([sleep(1), sleep(1), sleep(2), nextTurn(), nextTurn()]);
}

let hasResetDate = false;

/**
 * An HTTP server resets its cached Date header at each full second, which a warm-up seldom reaches. This runs the reset
 * once in advance, so that its code does not look like growth later. No response changes.
 */
export function rehearseDateReset(nodesTimer: Timeout): void {
  const reset = nodesTimer._onTimeout;
  if (hasResetDate || reset?.name !== 'resetCache') return;
  hasResetDate = true;
  void nextTurn().then(() => {
    // Node keeps the list of an unref'd timer until it would have fired.
    nodesTimer.ref().close();
    reset();
  });
}
