import type { Evidence, Naming, Plan } from './evidence.js';
import { type Level, levelOf, RAREST, tellingBytes } from './level.js';
import { largestFall, lastOf, recentLooks, spanOf } from './looks.js';
import { NOTICEABLE } from './proof.js';
import { suspectsOf } from './sightings.js';
import { DETECTION_LIMIT, MARGIN } from './trend.js';

/**
 * With fewer iterations there is no clean verdict. A number that the user chose may be smaller, and so may that of a
 * page, where snapshots show every object and a view that leaks does so on each visit.
 */
const NEEDED_ITERATIONS = { usual: 200, chosen: 32, page: 20 };
/** A leak that comes by chance shows in 95% of the series in which it is expected this often in each round. */
export const EXPECTED_IN_ROUND = 8;
/** Samples are spaced for the growth that they are to explain, and a leak below this share of it can hide in that. */
const HIDDEN_SHARE = 0.1;

export const neededIterations = ({ page, iterations }: Plan): number =>
  NEEDED_ITERATIONS[page ? 'page' : iterations ? 'chosen' : 'usual'];

function reachOfNaming(
  { method, rounds: [first, second], look, unaccountedBytes = 0 }: Naming,
  evidence: Evidence,
): Level {
  const { looks } = evidence;
  const rule = 'no holder grows';
  const iterations = first + second;
  if (method === 'series') {
    const smallestBytes = Math.max(DETECTION_LIMIT.bytes, NOTICEABLE.bytes / iterations);
    return {
      rule,
      iterations,
      rarest: Math.min(RAREST, Math.floor(Math.min(first, second) / EXPECTED_IN_ROUND)),
      smallestBytes,
    };
  }
  const largest = Math.max(1, ...suspectsOf(evidence).map(({ bytesPerIteration }) => bytesPerIteration));
  const sampledBytes = tellingBytes(looks[look - 1].sampled?.intervalBytes ?? 0) / iterations;
  // With no snapshot, a leak can also hide in the function that fills a buffer.
  const flushedBytes = method === 'samples' ? largestFall(looks.slice(1)) / second : 0;
  // An excerpt only estimates what its entries weigh, so the rest of the growth is held against them with a margin.
  const all = suspectsOf(evidence).reduce((sum, { bytesPerIteration }) => sum + bytesPerIteration, 0);
  const estimatedBytes = method === 'excerpt' ? MARGIN * all + unaccountedBytes : 0;
  const smallestBytes = Math.max(largest * HIDDEN_SHARE, sampledBytes, flushedBytes, estimatedBytes);
  return { rule, iterations: looks[look].iteration - looks[0].iteration, smallestBytes };
}

/** What the evidence rules out, apart from the suspects. Nothing when it covers too few iterations. */
export function reachOf(evidence: Evidence): Level | undefined {
  const { namings, plan, looks } = evidence;
  const levels = namings.map((naming) => reachOfNaming(naming, evidence));
  // Iterations that were run only to reach the number that the user chose are too few to be judged by themselves.
  const recent = recentLooks(evidence);
  const looked = levelOf(recent) ?? (plan.iterations && recent.length > 1 ? levelOf(recent.slice(0, -1)) : undefined);
  // Growth that cut a naming short has been followed since, with memory as a whole set against it.
  const isFollowed = recent.length > 2 && suspectsOf(evidence).length > 0;
  const followed = isFollowed ? { ...lastOf(levels), iterations: spanOf(looks) } : undefined;
  const candidates = [looked, ...levels.toReversed(), followed];
  return candidates.find((level) => level && level.iterations >= neededIterations(plan));
}
