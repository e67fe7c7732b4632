// The rules that find out whether anything accumulates. Most of them apply only before the first attribution.
import type { Evidence, MemoryReading } from '../verdict/evidence.js';
import {
  type Coverage,
  FLAT_BYTES,
  flatCoverage,
  keepsSamples,
  OBJECT_BYTES,
  visibleBytes,
} from '../verdict/flat-memory.js';
import { openSuspects } from '../verdict/holders.js';
import { isAccountedFor, nativeTrend, outgrows } from '../verdict/native.js';
import { neededIterations } from '../verdict/reach.js';
import {
  gainOver,
  inLastRounds,
  largestFall,
  lastDoubling,
  lastOf,
  rateOver,
  roundsOf,
  spanOf,
} from '../verdict/readings.js';
import { DETECTION_LIMIT, MARGIN } from '../verdict/trend.js';
import {
  attributionMs,
  attributionStep,
  growthForSnapshot,
  isLarge,
  LOAD_STEP,
  risesPlainly,
  snapshotMs,
  sparedForAttribution,
} from './attribution.js';
import { BUDGET_MS, fitting, growingRound, isFixed, LONGEST_MS, ROUND_MS, roundOf } from './budget.js';
import type { Rule } from './step.js';

/** This cap keeps a very fast loop from filling the heap before its memory is known to be flat. */
const MOST_IN_ROUND = 10_000;
/** With fewer iterations than this, inconclusive memory readings would leave too few for the snapshots. */
const FEW_ITERATIONS = 3000;
/** Rising native memory is watched for this long, or until the program has used this share of its allowed growth. */
const NATIVE = { ms: 20_000, load: 0.5 };
/** A timed watch first reads memory after this share of its length, then less often: collections slow a busy server. */
const TIMED = { first: 1 / 16, longest: 1 / 4, attributeAfter: 0.4 };

/** The iterations needed to rule out a leak at the detection limit when memory fluctuates by `bytes`. */
const iterationsToOutrun = (bytes: number): number => visibleBytes(bytes) / OBJECT_BYTES / DETECTION_LIMIT.entries;

/** The length of the next round. Reading a large heap's memory takes a second, so longer rounds add little to that. */
function wantedIterations(evidence: Evidence): number {
  const { plan, readings } = evidence;
  const last = lastOf(readings);
  const length = plan.durationMs ?? 0;
  if (plan.timed) return fitting(evidence, Math.min(length * TIMED.longest, Math.max(length * TIMED.first, last.ms)));
  const fast = Math.min(MOST_IN_ROUND, fitting(evidence, Math.max(ROUND_MS.least, snapshotMs(last) / 150)));
  const slow = Math.min(iterationsToOutrun(0) / 2, fitting(evidence, ROUND_MS.most));
  const share = (plan.iterations ?? Number.POSITIVE_INFINITY) / 12;
  return Math.max(1, growingRound(evidence), Math.min(share, Math.max(fast, slow)));
}

/** Snapshots come first when they were asked for, or when the run is too short for anything else. */
export const snapshotsFirst: Rule = (evidence) => {
  const { plan, attributions } = evidence;
  const short = (plan.iterations ?? FEW_ITERATIONS) < FEW_ITERATIONS;
  return attributions.length === 0 && (plan.snapshots === 'always' || short) ? attributionStep(evidence) : undefined;
};

/** Finds the holders as soon as growth is clear, while the heap is still small. */
export const attributeGrowth: Rule = (evidence) => {
  const { plan, readings, attributions } = evidence;
  if (attributions.length > 0) return undefined;
  const last = lastOf(readings);
  // Purely native growth has no holder, and a snapshot would disturb its measurement.
  const heavy = gainOver(readings) >= 2 * growthForSnapshot(readings[0]) && gainOver(readings.slice(-2)) > 0;
  const opens = last.load >= LOAD_STEP && gainOver(readings.slice(-2), (reading) => reading.resources) > 0;
  const native = nativeTrend(evidence);
  const waitsForNative = native?.state === 'rising' && last.load < NATIVE.load && last.ms < NATIVE.ms;
  if (opens || (heavy && !(waitsForNative && outgrows(native, rateOver(readings))))) return attributionStep(evidence);
  // An excerpt takes too little memory to hide native growth.
  if (waitsForNative && attributionStep(evidence)?.method !== 'excerpt') return undefined;
  // Warm-up rises too, but ever more slowly.
  const least = rateOver(readings.slice(-4)) / MARGIN;
  const rises =
    plan.exact && inLastRounds(readings, 3, (round) => gainOver(round) > FLAT_BYTES && rateOver(round) > least);
  // A server that is settling moves by kilobytes, which does not justify the cost of attribution in a large heap.
  const isWorthIt = !isLarge(last) || risesPlainly(readings);
  const due = !plan.timed || last.ms >= (plan.durationMs ?? 0) * TIMED.attributeAfter;
  const keeps = due && readings.length >= 4 && last.sampled?.sites.some((site) => keepsSamples(site, readings));
  return (rises && isWorthIt) || keeps ? attributionStep(evidence) : undefined;
};

/** Native memory that rises is followed until it slows or has gained more than an allocator would. */
export const followNativeMemory: Rule = (evidence) => {
  const { readings, attributions } = evidence;
  const trend = nativeTrend(evidence);
  if (trend?.state !== 'rising' || isAccountedFor(trend, openSuspects(evidence))) return undefined;
  const spared = attributions.length > 0 ? 0 : sparedForAttribution(evidence);
  const round = roundOf(evidence, wantedIterations(evidence), NATIVE.ms, spared);
  return round && { do: 'run', round: { ...round, maxLoad: lastOf(readings).load + LOAD_STEP / 2 } };
};

/** The least that memory moved in any of the last three rounds. The first round still has some warm-up in it. */
const leastMove = (readings: readonly MemoryReading[]): number =>
  readings.length < 4 ? 0 : Math.min(...roundsOf(readings.slice(-4)).map((round) => Math.abs(gainOver(round))));

/** Whether this is a slow loop whose memory is flat so far. Snapshots would only make it start over. */
const lacksOnlyIterations = (readings: readonly MemoryReading[]): boolean =>
  leastMove(readings) <= FLAT_BYTES && spanOf(readings) < 2 * iterationsToOutrun(FLAT_BYTES);

/** Whether memory has lately risen and never fallen, as it does when a table grows by a step. */
const hasOnlyRisen = (readings: readonly MemoryReading[]): boolean =>
  largestFall(lastDoubling(readings)) <= FLAT_BYTES && gainOver(lastDoubling(readings)) > FLAT_BYTES;

/** Whether the coverage is enough to stop. For a large heap any coverage is enough, since that avoids snapshots. */
function reachesFarEnough(
  { rarest = Number.POSITIVE_INFINITY }: Coverage,
  readings: readonly MemoryReading[],
): boolean {
  // A fall can hide a rare leak that is well beyond the detection limit, and a little more time often shows it.
  const isStill = inLastRounds(readings, 2, (round) => Math.abs(gainOver(round)) <= FLAT_BYTES);
  const hasWaited = isStill || (lastOf(readings).ms >= ROUND_MS.most && !hasOnlyRisen(readings));
  return isLarge(lastOf(readings)) || (rarest * DETECTION_LIMIT.entries >= 1 && hasWaited);
}

/** How long memory readings may go on, or undefined if memory fluctuates so much that an attribution is quicker. */
function measuringMs(evidence: Evidence): number | undefined {
  const { plan, readings } = evidence;
  const last = lastOf(readings);
  const limitMs = Math.max(BUDGET_MS / 2, attributionMs(last));
  if (!plan.exact || isFixed(plan)) return limitMs;
  const move = leastMove(readings);
  if (lacksOnlyIterations(readings)) return flatCoverage(readings) ? LONGEST_MS : MARGIN * LONGEST_MS;
  const needed = isLarge(last) ? visibleBytes(move) / DETECTION_LIMIT.bytes : iterationsToOutrun(move);
  return needed <= fitting(evidence, limitMs) ? limitMs : undefined;
}

/** The further iterations needed to reach the detection limit. A slow loop runs no longer than that. */
function lackingIterations(coverage: Coverage | undefined): number {
  const lacking = coverage?.rarest ? coverage.iterations * (1 / (coverage.rarest * DETECTION_LIMIT.entries) - 1) : 0;
  return lacking > 0 ? Math.ceil(lacking) : Number.POSITIVE_INFINITY;
}

/** Runs rounds until memory is flat over enough iterations. If the readings never show that, it finds the holders. */
export const measureAgain: Rule = (evidence) => {
  const { plan, readings, attributions } = evidence;
  if (attributions.length > 0) return undefined;
  const last = lastOf(readings);
  const found = flatCoverage(readings);
  const coverage = found && found.iterations >= neededIterations(plan) ? found : undefined;
  const isEnough = coverage !== undefined && reachesFarEnough(coverage, readings);
  // The allocator's slack hides native growth by the megabyte, however many iterations a very fast loop has run.
  if (isEnough && !isFixed(plan) && last.ms >= ROUND_MS.least) return undefined;

  const limitMs = measuringMs(evidence);
  const wanted = Math.min(
    wantedIterations(evidence),
    isLarge(last) ? Number.POSITIVE_INFINITY : lackingIterations(coverage),
  );
  const round =
    limitMs === undefined ? undefined : roundOf(evidence, wanted, limitMs, sparedForAttribution(evidence, !found));
  if (round) {
    const limits = { maxGrowthBytes: growthForSnapshot(readings[0]) / 2, maxLoad: last.load + LOAD_STEP / 2 };
    return { do: 'run', round: { ...round, ...limits } };
  }
  // Once the readings have used all their time, the reach they gave is accepted, unless memory may be growing in steps.
  const hadItsTime = limitMs !== undefined && !isFixed(plan);
  const isTooSlow =
    hadItsTime && lacksOnlyIterations(readings) && spanOf(readings) < neededIterations(plan) && last.ms >= LONGEST_MS;
  const isDone = isEnough || isTooSlow || (coverage && (isFixed(plan) || (hadItsTime && !hasOnlyRisen(readings))));
  return isDone || nativeTrend(evidence)?.state === 'leaking' ? undefined : attributionStep(evidence);
};
