import { neededIterations } from './budget.js';
import type { Evidence } from './evidence.js';
import { type Level, levelOf, tellingBytes } from './level.js';
import { FINEST_REACH_BYTES, NEGLIGIBLE_BYTES, suspectsOf } from './suspects.js';
import { lastOf, recentLooks, recurringFall, spanOf } from './trend.js';

/** A leak that comes by chance shows in 95% of the series in which it is expected this often in each round. */
const PILE_OBJECTS = 8;

/** What the evidence rules out, apart from the suspects. Nothing when it covers too few iterations. */
export function reachOf(evidence: Evidence): Level | undefined {
  const { namings, plan, looks } = evidence;
  const needed = neededIterations(plan);
  const levels = namings.map(({ method, rounds: [first, second], look }): Level => {
    const iterations = first + second;
    if (method !== 'series') {
      // One snapshot sees what the samples mark, and they were spaced for the growth that it was to explain.
      const largest = Math.max(1, ...suspectsOf(evidence).map(({ bytesPerIteration }) => bytesPerIteration));
      const sampledBytes = tellingBytes(looks[look - 1].sampled?.intervalBytes ?? 0) / iterations;
      // With no snapshot, a leak can hide in the function that fills a cache, or a buffer that is flushed.
      const hiddenBytes = method === 'samples' ? Math.max(largest / 10, recurringFall(looks) / second) : 0;
      return {
        rule: 'no pile grows',
        iterations: looks[look].iteration - looks[0].iteration,
        smallestBytes: Math.max(largest / 20, sampledBytes, hiddenBytes),
      };
    }
    const rarest = Math.min(first, second) / PILE_OBJECTS;
    return {
      rule: 'no pile grows',
      iterations,
      rarest: Math.floor(rarest),
      smallestBytes: Math.max(FINEST_REACH_BYTES, NEGLIGIBLE_BYTES / iterations),
    };
  });
  // Iterations that were run only to reach the number that the user chose are too few to be judged by themselves.
  const recent = recentLooks(evidence);
  const looked = levelOf(recent) ?? (plan.iterations ? levelOf(recent.slice(0, -1)) : undefined);
  // Growth that cut a naming short has been followed since, with memory as a whole set against it.
  const isFollowed = recent.length > 2 && suspectsOf(evidence).length > 0;
  const followed = isFollowed ? { ...lastOf(levels), iterations: spanOf(looks) } : undefined;
  return [looked, ...levels.toReversed(), followed].find((level) => level && level.iterations >= needed);
}
