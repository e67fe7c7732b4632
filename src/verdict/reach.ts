import type { Attribution, Evidence, Plan } from './evidence.js';
import { type Coverage, flatCoverage, RAREST, tellingBytes } from './flat-memory.js';
import { NOTICEABLE } from './proof.js';
import { largestFall, lastOf, recentReadings, spanOf } from './readings.js';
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

function reachOfAttribution(
  { method, rounds: [first, second], end, unaccountedBytes = 0 }: Attribution,
  evidence: Evidence,
): Coverage {
  const { readings } = evidence;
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
  const sampledBytes = tellingBytes(readings[end - 1].sampled?.intervalBytes ?? 0) / iterations;
  // With no snapshot, a leak can also hide in the function that fills a buffer.
  const flushedBytes = method === 'samples' ? largestFall(readings.slice(1)) / second : 0;
  // An excerpt only estimates what its entries weigh, so the rest of the growth is held against them with a margin.
  const all = suspectsOf(evidence).reduce((sum, { bytesPerIteration }) => sum + bytesPerIteration, 0);
  const estimatedBytes = method === 'excerpt' ? MARGIN * all + unaccountedBytes : 0;
  const smallestBytes = Math.max(largest * HIDDEN_SHARE, sampledBytes, flushedBytes, estimatedBytes);
  return { rule, iterations: readings[end].iteration - readings[0].iteration, smallestBytes };
}

/** What the evidence rules out, apart from the suspects. Nothing when it covers too few iterations. */
export function reachOf(evidence: Evidence): Coverage | undefined {
  const { attributions, plan, readings } = evidence;
  const coverages = attributions.map((attribution) => reachOfAttribution(attribution, evidence));
  // Iterations that were run only to reach the number that the user chose are too few to be judged by themselves.
  const recent = recentReadings(evidence);
  const flat =
    flatCoverage(recent) ?? (plan.iterations && recent.length > 1 ? flatCoverage(recent.slice(0, -1)) : undefined);
  // Growth that cut a naming short has been followed since, with memory as a whole set against it.
  const isFollowed = recent.length > 2 && suspectsOf(evidence).length > 0;
  const followed = isFollowed ? { ...lastOf(coverages), iterations: spanOf(readings) } : undefined;
  const candidates = [flat, ...coverages.toReversed(), followed];
  return candidates.find((coverage) => coverage && coverage.iterations >= neededIterations(plan));
}
