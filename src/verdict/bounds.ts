import type { Evidence, Limit, SuspectFacts } from './evidence.js';
import { draggedBytes } from './native.js';
import { lastOf } from './readings.js';

/** A loop with no I/O runs faster than any real program, so the size of an expiring cache assumes at most this rate. */
export const MAX_ITERATIONS_PER_SECOND = 1000;

/** What a holder takes once it has reached its limit. */
export function bytesAtLimit(limit: Limit, suspect: SuspectFacts, evidence: Evidence): number {
  const bytes = suspect.bytesPerIteration + (draggedBytes(evidence, suspect) ?? 0);
  if (limit.kind !== 'expiry') return (limit.entries * bytes) / (suspect.countRates[0] || suspect.entryRate || 1);
  const { ms, iteration } = lastOf(evidence.readings);
  const msPerIteration = evidence.plan.skippedMs ?? ms / Math.max(1, iteration - evidence.readings[0].iteration);
  return (bytes * limit.lifetimeMs) / Math.max(msPerIteration, 1000 / MAX_ITERATIONS_PER_SECOND);
}

/** A limit does not count if the program would run out of heap before reaching it. */
export function fitsInHeap(limit: Limit, suspect: SuspectFacts, evidence: Evidence): boolean {
  return bytesAtLimit(limit, suspect, evidence) < evidence.plan.heapLimitBytes;
}
