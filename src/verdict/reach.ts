import type { Attribution, Evidence, Plan } from './evidence.js';
import { type Coverage, flatCoverage, RAREST, tellingBytes } from './flat-memory.js';
import { NOTICEABLE } from './proof.js';
import { largestFall, lastOf, recentReadings, spanOf } from './readings.js';
import { suspectsOf } from './sightings.js';
import { DETECTION_LIMIT, MARGIN } from './trend.js';

/**
 * A clean verdict needs this many iterations. Fewer will do if the user chose the number, or in a page, where snapshots
 * show every object and a view that leaks does so on each visit.
 */
const NEEDED_ITERATIONS = { usual: 200, chosen: 32, page: 20 };
/** A leak that occurs at random shows in 95% of series if it is expected this many times in each round. */
export const EXPECTED_IN_ROUND = 8;
/** The sampling interval is chosen for the growth to be explained, so a leak below this share of it can be missed. */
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
  // An excerpt only estimates the size of its entries, so a leak of several times that estimate could be missed.
  const all = suspectsOf(evidence).reduce((sum, { bytesPerIteration }) => sum + bytesPerIteration, 0);
  const estimatedBytes = method === 'excerpt' ? MARGIN * all + unaccountedBytes : 0;
  const smallestBytes = Math.max(largest * HIDDEN_SHARE, sampledBytes, flushedBytes, estimatedBytes);
  return { rule, iterations: readings[end].iteration - readings[0].iteration, smallestBytes };
}

/** What the evidence rules out, apart from the suspects. Returns undefined if it covers too few iterations. */
export function reachOf(evidence: Evidence): Coverage | undefined {
  const { attributions, plan, readings } = evidence;
  const coverages = attributions.map((attribution) => reachOfAttribution(attribution, evidence));
  // Iterations that were run only to reach the number that the user chose are too few to be judged by themselves.
  const recent = recentReadings(evidence);
  const flat =
    flatCoverage(recent) ?? (plan.iterations && recent.length > 1 ? flatCoverage(recent.slice(0, -1)) : undefined);
  // If heavy growth cut an attribution short, the later rounds count too: they compared total memory with the suspects.
  const isFollowed = recent.length > 2 && suspectsOf(evidence).length > 0;
  const followed = isFollowed ? { ...lastOf(coverages), iterations: spanOf(readings) } : undefined;
  const candidates = [flat, ...coverages.toReversed(), followed];
  return candidates.find((coverage) => coverage && coverage.iterations >= neededIterations(plan));
}
