import { formatDuration } from '../../portable/quantities.js';
import { iterationsLeft } from '../../schedule/budget.js';
import type { Evidence, SuspectFacts } from '../../verdict/evidence.js';
import { PROOF } from '../../verdict/proof.js';
import { lastOf, spanOf } from '../../verdict/readings.js';

const MINUTE_MS = 60_000;

/** The time that a suspect needs to reach its suggested limit, or else to gain enough entries to be judged. */
function msToSettle({ id, entryRate }: SuspectFacts, { outcomes, readings }: Evidence): number {
  const suggested = outcomes?.[id]?.suggested;
  if (suggested?.kind === 'expiry') return suggested.lifetimeMs;
  const msPerEntry = entryRate ? lastOf(readings).ms / spanOf(readings) / entryRate : 0;
  // The snapshots span less than half of a watch.
  return (suggested?.entries ?? 2 * PROOF.entries) * msPerEntry;
}

/** What to change so that the next measurement can decide, as a sentence. */
export function adviseMore(evidence: Evidence, suspect?: SuspectFacts): string {
  const { plan, readings } = evidence;
  if (!plan.timed) {
    const hasUsedThem = plan.iterations !== undefined && iterationsLeft(evidence) <= plan.iterations / 2;
    return `Raise ${hasUsedThem ? '--iterations' : '--duration'}.`;
  }
  const ms = 2 * Math.max(lastOf(readings).ms, suspect ? msToSettle(suspect, evidence) : 0);
  return `Watch it for about ${formatDuration(Math.ceil(ms / MINUTE_MS) * MINUTE_MS)}, with --duration.`;
}
