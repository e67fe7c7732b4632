// Chooses the method and the rounds of an attribution (finding the holders), for the rules that ask for one.
import { LARGE_HEAP_BYTES } from '../portable/large-heap.js';
import type { Attribution, Evidence, MemoryReading } from '../verdict/evidence.js';
import { NOTICEABLE } from '../verdict/proof.js';
import { EXPECTED_IN_ROUND, neededIterations } from '../verdict/reach.js';
import { gainOver, heapOf, inLastRounds, lastOf, rateOver, recentReadings } from '../verdict/readings.js';
import { isOfOneGraph } from '../verdict/sightings.js';
import { DETECTION_LIMIT } from '../verdict/trend.js';
import { fitting, growingRound, iterationsToMeasure, LONGEST_MS, msLeft, ROUND_MS } from './budget.js';
import { type AttributionStep, watchesWrites } from './step.js';

/** A snapshot costs about this much time for each byte of heap. */
const SNAPSHOT_MS_PER_BYTE = 100 / 1e6;
/** Two rounds of `iterations` reach the detection limit. A slow loop gets `slowMs` each, or twice that for `least`. */
const ROUND = {
  iterations: EXPECTED_IN_ROUND / DETECTION_LIMIT.entries,
  least: 1.1 / DETECTION_LIMIT.entries,
  slowMs: 10_000,
  most: 50_000,
};
/** Work in progress and compiled code come to up to this share of what is found. */
const UNACCOUNTED_SHARE = 0.2;
const HEAVY_ENTRY_BYTES = 1e6;
/** Growth of this much in an iteration is seldom a rare leak alone. */
const FREQUENT_BYTES = 100;
/** Each round's share of a timed watch. Both rounds end with the watch, unless that is too short for a rare leak. */
const TIMED_ROUND_SHARE = { least: 0.1, most: 0.2 };
/** The share of the subject's allowed growth that each stage before the first verdict may use. */
export const LOAD_STEP = 0.2;
export const MAX_ATTRIBUTIONS = 3;

type Heap = Pick<MemoryReading, 'heapBytes'>;

export const isLarge = ({ heapBytes }: Heap): boolean => heapBytes > LARGE_HEAP_BYTES;

export const snapshotMs = ({ heapBytes }: Heap): number => heapBytes * SNAPSHOT_MS_PER_BYTE;

/** An estimate of the time that an attribution takes, for its snapshots and its two rounds. */
export const attributionMs = (reading: MemoryReading): number =>
  (isLarge(reading) ? 1 : 3) * snapshotMs(reading) +
  2 * Math.min(ROUND.slowMs, ROUND.iterations * reading.msPerIteration);

/** How much a round may grow the heap before a snapshot. A few more MB add little to the cost of a large heap. */
export const growthForSnapshot = ({ heapBytes }: Heap): number => Math.max(2e6, heapBytes * 0.08);

/** The bytes that the last two rounds gained in an iteration. */
const recentRate = (readings: readonly MemoryReading[], meter?: (reading: MemoryReading) => number): number =>
  rateOver(readings.slice(-3), meter);

/** Whether one more round would take longer than the two snapshots that watching writes saves. */
function isSlowLoop(readings: readonly MemoryReading[]): boolean {
  const last = lastOf(readings);
  const iterations = Math.min(ROUND.iterations, growthForSnapshot(last) / Math.max(1, recentRate(readings)));
  return iterations * last.msPerIteration > 2 * snapshotMs(last);
}

/** Whether memory rose in each of the last two rounds, and in total by more than work in progress could explain. */
export const risesPlainly = (readings: readonly MemoryReading[]): boolean =>
  gainOver(readings.slice(-3)) >= 2 * NOTICEABLE.bytes &&
  inLastRounds(readings, Math.min(2, readings.length - 1), (round) => gainOver(round) > 0);

export const maySnapshot = ({ plan, noSnapshot }: Evidence): boolean => plan.snapshots !== 'never' && !noSnapshot;

/**
 * Watching writes is preferred. A large heap then needs no snapshot, and a small heap gets one for the full path. Three
 * snapshots show every object, so they are used when the scan may pass.
 */
function methodFor(evidence: Evidence): Pick<AttributionStep, 'method' | 'otherwise'> {
  const { plan, readings, attributions } = evidence;
  const last = lastOf(readings);
  const mayWatch =
    plan.watchesWrites && attributions.every(({ method, afterWrites }) => method === 'samples' && !afterWrites);
  if (!maySnapshot(evidence))
    return mayWatch && attributions.length === 0 ? { method: 'excerpt', otherwise: 'samples' } : { method: 'samples' };
  const hasSnapshot = attributions.some(({ method }) => method === 'single' || method === 'series');
  if (plan.snapshots === 'always' || hasSnapshot || readings.length < 2) return { method: 'series' };
  const lately = (meter: (reading: MemoryReading) => number): number => gainOver(readings.slice(-2), meter);
  const rises = inLastRounds(readings, Math.min(3, readings.length - 1), (round) => gainOver(round) > 0);
  const isPlain = risesPlainly(readings);
  // A timeout may be the expiry of a cache's entry, which shows only when every new object is known.
  const hasTimeouts = lately(({ timeouts = 0 }) => timeouts) > NOTICEABLE.entries;
  if (!isLarge(last) && !(plan.sparesSnapshots && attributions.length === 0)) {
    const isQuick =
      mayWatch && plan.exact && plan.iterations === undefined && plan.skippedMs === undefined && !isSlowLoop(readings);
    // Growth outside the heap alone, such as that of a WebAssembly memory, writes to no container.
    const isFrequent = rises && isPlain && recentRate(readings, heapOf) >= FREQUENT_BYTES / 2;
    const willDo = isQuick && isFrequent && !plan.acceptsLeaks && !hasTimeouts;
    return willDo ? { method: 'single', otherwise: 'series' } : { method: 'series' };
  }
  if (plan.sparesSnapshots && mayWatch) return { method: 'excerpt', otherwise: 'single' };
  if (!rises && attributions.length === 0 && lately(({ resources }) => resources) <= 0) return { method: 'samples' };
  // Entries of megabytes are too large for an excerpt, and each extra one makes the snapshot that follows slower.
  const isHeavy = recentRate(readings) > HEAVY_ENTRY_BYTES;
  if (mayWatch && !plan.acceptsLeaks && !isHeavy) return { method: 'excerpt', otherwise: 'single' };
  // Slighter growth would be lost among the samples of short-lived objects, so it needs three snapshots.
  return { method: isPlain && !hasTimeouts ? 'single' : 'series' };
}

type Excerpt = Pick<Attribution, 'suspects' | 'unaccountedBytes'>;

export function accountsForGrowth({ suspects, unaccountedBytes = 0 }: Excerpt): boolean {
  const bytes = suspects.reduce((sum, { bytesPerIteration }) => sum + bytesPerIteration, 0);
  return unaccountedBytes <= Math.max(bytes * UNACCOUNTED_SHARE, DETECTION_LIMIT.bytes);
}

/** Whether an excerpt makes a snapshot needless: its suspects account for the growth, and each has its full name. */
export const explainsGrowth = (excerpt: Excerpt): boolean =>
  excerpt.suspects.length > 0 && accountsForGrowth(excerpt) && !excerpt.suspects.some(({ unrooted }) => unrooted);

/** Plans an attribution. Returns undefined if the iterations that the user chose are used up. */
export function attributionStep(evidence: Evidence): AttributionStep | undefined {
  const { plan, readings, attributions } = evidence;
  const last = lastOf(readings);
  const { method, otherwise } = methodFor(evidence);
  const needed = neededIterations(plan) / 2;
  const bytesPerIteration = Math.max(0, recentRate(recentReadings(evidence)));
  const mayBeRare =
    (method === 'series' || (method === 'excerpt' && !isLarge(last))) &&
    gainOver(readings.slice(-3)) > 0 &&
    bytesPerIteration < FREQUENT_BYTES;
  const isLargeExcerpt = method === 'excerpt' && isLarge(last);
  const usualMs = isLargeExcerpt && bytesPerIteration >= FREQUENT_BYTES / 2 ? ROUND_MS.least / 2 : ROUND_MS.least;
  const fast = Math.min(ROUND.most, fitting(evidence, mayBeRare ? ROUND_MS.most : usualMs));
  // Samples show no rare leak, however long the rounds. Watched writes do.
  const showsRare = method !== 'single' || watchesWrites({ method, otherwise });
  const slow = Math.min(ROUND.iterations, fitting(evidence, showsRare ? ROUND.slowMs : ROUND_MS.most));
  // In a shorter round, a leak at the detection limit may add nothing at all.
  const least = showsRare ? Math.min(Math.round(ROUND.least), fitting(evidence, 2 * ROUND.slowMs)) : 0;
  // The two rounds double the iterations, so that an array must grow. A large heap has its writes watched instead.
  let iterations = Math.max(needed, isLargeExcerpt ? 0 : growingRound(evidence), fast, slow, least);
  let maxMs = Math.max(ROUND.slowMs, Math.min(LONGEST_MS, 2 * Math.max(needed, least) * last.msPerIteration));
  if (plan.durationMs !== undefined) {
    const [least, most] = [TIMED_ROUND_SHARE.least * plan.durationMs, TIMED_ROUND_SHARE.most * plan.durationMs];
    const timedMs = Math.min(most, Math.max(least, ROUND.slowMs, msLeft(evidence) / 2));
    const fits = fitting(evidence, plan.timed ? timedMs : Math.max(ROUND_MS.most, most));
    iterations = Math.max(needed, plan.timed ? fits : Math.min(iterations, fits));
    maxMs = plan.durationMs / 2;
  }
  if (plan.iterations !== undefined) {
    // A second series continues from the last snapshot of the first, and needs only one round. One snapshot proves
    // nothing until its suspects have been followed.
    const parts = isOfOneGraph(method) ? 6 : attributions.at(-1)?.method === 'series' ? 1 : 2;
    const share = Math.floor(iterationsToMeasure(evidence) / parts);
    if (share < 1) return undefined;
    iterations = share < ROUND.iterations ? share : Math.min(share, iterations);
    if (plan.durationMs === undefined) maxMs = Number.POSITIVE_INFINITY;
  }
  const round = { iterations, maxMs, maxGrowthBytes: growthForSnapshot(last), maxLoad: last.load + LOAD_STEP };
  return { do: 'attribute', method, ...(otherwise && { otherwise }), round, bytesPerIteration };
}

/** How many of the user's iterations to reserve for an attribution. If `inDoubt`, it is enough to double the count. */
export function sparedForAttribution({ plan: { iterations = 0 } }: Evidence, inDoubt = false): number {
  return Math.floor(inDoubt ? iterations * 0.55 : Math.min(2 * ROUND.iterations, iterations / 3));
}
