import { nextTurn, sleep } from '../../runtime/event-loop.js';
import { useUpSlab, withSmallSlabs } from '../../runtime/memory/buffer-pool.js';
import { residentBytes } from '../../runtime/memory/native-memory.js';
import type { Timeout } from '../../runtime/resources/timers.js';

/** V8 gives a function that Node compiled at its start a feedback table within this many calls, by its length. */
export const CALLS = { meters: 25, small: 100 };

/** Does ahead of time what measuring would do for the first time in some round, where its code would be growth. */
export async function rehearse(readMeters: () => Promise<unknown>): Promise<void> {
  for (let call = 0; call < CALLS.meters; call++) await readMeters();
  for (let call = 0; call < CALLS.small; call++) residentBytes();
  await withSmallSlabs(useUpSlab);
  // Node has code for timers and turns that are due together, which ours and the program's sometimes are.
  await Promise.all([sleep(1), sleep(1), sleep(2), nextTurn(), nextTurn()]);
}

let hasResetDate = false;

/**
 * An HTTP server forgets its cached Date header at each full second, which a warm-up seldom reaches. Doing so once
 * ahead of time changes no response.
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
