import type { Evidence, Limit, SuspectFacts } from './evidence.js';
import { draggedBytes } from './native.js';
import { lastOf } from './readings.js';

/** A loop with no I/O runs at a rate that no real program does, so what expires is reckoned at no more than this. */
export const MAX_ITERATIONS_PER_SECOND = 1000;

/** What a holder takes once it has reached its limit. */
export function bytesAtLimit(limit: Limit, suspect: SuspectFacts, evidence: Evidence): number {
  const bytes = suspect.bytesPerIteration + (draggedBytes(evidence, suspect) ?? 0);
  if (limit.kind !== 'expiry') return (limit.entries * bytes) / (suspect.countRates[0] || suspect.entryRate || 1);
  const { ms, iteration } = lastOf(evidence.readings);
  const msPerIteration = evidence.plan.skippedMs ?? ms / Math.max(1, iteration - evidence.readings[0].iteration);
  return (bytes * limit.lifetimeMs) / Math.max(msPerIteration, 1000 / MAX_ITERATIONS_PER_SECOND);
}

/** A limit that the program would die before it reached is none. */
export function fitsInHeap(limit: Limit, suspect: SuspectFacts, evidence: Evidence): boolean {
  return bytesAtLimit(limit, suspect, evidence) < evidence.plan.heapLimitBytes;
}
