// Does anything accumulate? These rules apply until growth has been named.
import { fitting, growingRound, isFixed, neededIterations, roundOf } from '../budget.js';
import type { Evidence, Look } from '../evidence.js';
import {
  flatLooks,
  isFlat,
  isLarge,
  isSlow,
  iterationsToOutrunSwing,
  keepsSamples,
  levelOf,
  littleStays,
  objectsAreLevel,
  risesEvenly,
  swings,
} from '../level.js';
import { isAccountedFor, nativeTrend, outgrows } from '../native.js';
import type { Round, Rule } from '../step.js';
import { openSuspects } from '../suspects.js';
import { gainOver, inLastRounds, lastOf, rateOver, recentLooks, roundsOf, spanOf, swingOver } from '../trend.js';
import { growthForSnapshot, LOAD_STEP, nameStep, SNAPSHOT_MS_PER_BYTE, sparedForNaming } from './naming.js';

/**
 * A round runs for `ms`. It takes up to `rareMs` to get to `rare` iterations, at which two rounds show a leak of one in
 * a thousand, and up to `slowMs` to get to `least`. Until the heap is seen to be flat, a fast loop is kept from filling it.
 */
const ROUND = { ms: 130, rare: 2500, rareMs: 450, least: 300, slowMs: 1250, most: 100_000, mostRising: 10_000 };
/** The allocator's slack hides native growth by the megabyte, however many iterations a very fast loop has run. */
const LEAST_MS = 400;
/**
 * Looks that have shown no level memory after this long are given up, unless a snapshot would take longer. Twice that
 * while objects are level, and where it has no room for four rounds.
 */
const LOOK_MS = 3000;
/** A slow loop that is level so far runs on for this long. Snapshots would only start it over. */
const LEVEL_SO_FAR_MS = 90_000;
/** With fewer iterations than this, looks that ended in doubt would leave too few for the snapshots. */
const FEW_ITERATIONS = 3000;
/** Growth of this much in each of three rounds, or steep growth in two, is no warm-up of a frozen compiler. */
const PLAIN_RISE = { bytes: 8e3, steepBytes: 150e3, bytesPerIteration: 4 };
/**
 * A byte in each iteration leaves two samples in the first sampled round, and four in the second. Some iterations run
 * before each, since V8 makes anew the type feedback that it dropped for the count, and that stays.
 */
const SAMPLED = { least: 8000, samplesPerByte: [2, 4], unsampledShare: 0.05 };
const COUNT_MS_PER_BYTE = SNAPSHOT_MS_PER_BYTE / 8;
/** Native memory that still rises is watched for this long. */
export const NATIVE_MS = 20_000;
/** A timed watch looks after this share of its length, and then ever less often: each collection costs a busy server. */
const TIMED = { first: 1 / 16, longest: 1 / 4, nameAfter: 0.4 };

const risesBy =
  (bytes: number) =>
  (round: Look[]): boolean =>
    gainOver(round) >= bytes && rateOver(round) >= PLAIN_RISE.bytesPerIteration;

const risesSteeply = (looks: readonly Look[]): boolean =>
  risesEvenly(looks) && inLastRounds(looks, 2, risesBy(PLAIN_RISE.steepBytes));

/** A rare string or number adds few bytes, and no object to a count. Unlike warm-up, it does so at one rate. */
function creeps(looks: readonly Look[]): boolean {
  const rate = rateOver(looks.slice(-4));
  return inLastRounds(looks, 3, (round) => !isFlat(round) && rateOver(round) > rate / 2 && rateOver(round) < rate * 2);
}

/** What a round needs. One that is cut to a share of the user's number of iterations may get less. */
function enoughForRound(evidence: Evidence, least: number): NonNullable<Round['enough']> {
  const rare = fitting(evidence, ROUND.rareMs) >= ROUND.rare ? ROUND.rare : 0;
  const slow = Math.min(ROUND.least, fitting(evidence, ROUND.slowMs));
  // A look at a large heap takes a second, which makes longer rounds free.
  const ms = Math.max(ROUND.ms, lastOf(evidence.looks).heapBytes * SNAPSHOT_MS_PER_BYTE * 0.02);
  return { iterations: Math.max(least, rare, slow), ms };
}

function timedRound(evidence: Evidence): number {
  const length = evidence.plan.durationMs ?? 0;
  return fitting(evidence, Math.min(length * TIMED.longest, Math.max(length * TIMED.first, lastOf(evidence.looks).ms)));
}

function lookRound(evidence: Evidence, automaticMs: number, spared: number, needed = 0): Round | undefined {
  const { plan, looks } = evidence;
  if (plan.timed) return roundOf(evidence, Math.max(needed, timedRound(evidence)), automaticMs, spared);
  const least = Math.max(needed, growingRound(evidence), 1);
  const enough = enoughForRound(evidence, least);
  const mayRise = looks.length < 2 || rateOver(looks.slice(-2)) >= PLAIN_RISE.bytesPerIteration;
  const fast = Math.min(mayRise ? ROUND.mostRising : ROUND.most, fitting(evidence, enough.ms));
  const share = (plan.iterations ?? Number.POSITIVE_INFINITY) / 12;
  const wanted = Math.max(least, Math.min(share, Math.max(fast, enough.iterations)));
  const round = roundOf(evidence, wanted, automaticMs, spared);
  return round && (isFixed(plan) ? round : { ...round, enough });
}

/** Snapshots come first when they were asked for, or when the run is too short for anything else. */
export const snapshotsFirst: Rule = (evidence) => {
  const { plan, namings } = evidence;
  const short = (plan.iterations ?? FEW_ITERATIONS) < FEW_ITERATIONS;
  return namings.length === 0 && (plan.snapshots === 'always' || short) ? nameStep(evidence) : undefined;
};

/** Growth is named as soon as it is plain, while the heap is still small. */
export const nameGrowth: Rule = (evidence) => {
  const { plan, looks, namings } = evidence;
  if (namings.length > 0) return undefined;
  const last = lastOf(looks);
  // Native growth alone has no holder, and a snapshot would spoil its measure.
  const heavy = gainOver(looks) >= 2 * growthForSnapshot(looks[0]) && gainOver(looks.slice(-2)) > 0;
  const opens = last.load >= LOAD_STEP && gainOver(looks.slice(-2), (look) => look.resources) > 0;
  const native = nativeTrend(evidence);
  const waitsForNative = native?.state === 'rising' && last.load < 2 * LOAD_STEP && last.ms < NATIVE_MS;
  if (opens || (heavy && !(waitsForNative && outgrows(native, rateOver(looks))))) return nameStep(evidence);
  if (waitsForNative) return undefined;
  const rises =
    plan.exact &&
    (inLastRounds(looks, 3, risesBy(PLAIN_RISE.bytes)) ||
      risesSteeply(looks) ||
      creeps(looks) ||
      inLastRounds(looks, 2, (round) => gainOver(round, (look) => look.objects ?? Number.NaN) > 0));
  const due = !plan.timed || last.ms >= (plan.durationMs ?? 0) * TIMED.nameAfter;
  const keeps = due && looks.length >= 4 && last.sampled?.sites.some((site) => keepsSamples(site, looks));
  return rises || keeps ? nameStep(evidence) : undefined;
};

/** Native memory that rises is followed until it slows or has gained more than an allocator would. */
export const followNativeMemory: Rule = (evidence) => {
  const trend = nativeTrend(evidence);
  if (trend?.state !== 'rising' || isAccountedFor(trend, openSuspects(evidence))) return undefined;
  const round = lookRound(evidence, NATIVE_MS, evidence.namings.length > 0 ? 0 : sparedForNaming(evidence));
  const { load, objects } = lastOf(recentLooks(evidence));
  // A count that has begun goes on, or the heap would be in doubt again when native memory has settled.
  return (
    round && { do: 'run', round: { ...round, maxLoad: load + LOAD_STEP / 2 }, countObjects: objects !== undefined }
  );
};

/** Whether the last round left the number of objects as it was. A first count has nothing against it. */
function objectsAreStill(looks: readonly Look[]): boolean {
  return objectsAreLevel(looks) || (lastOf(looks).objects !== undefined && looks.at(-2)?.objects === undefined);
}

/** The iterations that a loop which is level so far still lacks for a clean verdict. Nothing when it is not level. */
function missingIterations({ plan, looks }: Evidence): number | undefined {
  const needed = neededIterations(plan);
  if (isSlow(looks) && objectsAreStill(looks) && spanOf(looks.slice(-3)) < needed)
    return looks.slice(-2)[0].objects === undefined ? 0 : needed / 2;
  const level = levelOf(looks);
  if (level) return needed - level.iterations;
  const flat = flatLooks(looks).slice(-2);
  return flat.length > 1 ? needed - spanOf(flat) : undefined;
}

/** A count has the pause and the spike of a snapshot, in small. Later ones reuse the memory of the first. */
function mayCount({ plan, looks, noCount }: Evidence): boolean {
  return plan.exact && plan.snapshots !== 'never' && (!noCount || lastOf(looks).objects !== undefined);
}

/** Objects are counted once bytes have left a doubt twice. A count moves the bytes, so one odd round is outrun instead. */
function needsFirstCount(evidence: Evidence, limitMs: number): boolean {
  const { looks } = evidence;
  const last = lastOf(looks);
  const oddRounds = roundsOf(looks.slice(1)).filter((round) => !isFlat(round));
  // A slow loop has too few iterations to pass over a look that is off.
  const isBack = isSlow(looks) ? isFlat(looks.slice(-2)) : flatLooks(looks).length > 1;
  // One more round decides a plain rise, with no count.
  const isInDoubt = !isBack && !inLastRounds(looks, 2, risesBy(PLAIN_RISE.bytes));
  // More iterations of a fast loop are cheaper than a count of a large heap.
  const runsFirst = isLarge(looks) && !isSlow(looks) && last.ms < limitMs * 0.75;
  return mayCount(evidence) && last.objects === undefined && oddRounds.length > 1 && isInDoubt && !runsFirst;
}

/** A buffer that fills and is flushed can swing by more than the time allows for. Snapshots tell it from the rest. */
function swingsTooFar(evidence: Evidence, limitMs: number): boolean {
  const { plan, looks } = evidence;
  const { iteration, ms } = lastOf(looks);
  const within = iteration + fitting(evidence, limitMs - ms);
  return !isFixed(plan) && objectsAreLevel(looks) && iterationsToOutrunSwing(looks) > within;
}

/** A sampled round needs two counts. On a large heap they take half as much memory again, so a swing is outrun if it can be. */
function isWorthSampling(evidence: Evidence): boolean {
  const { looks } = evidence;
  if (!swings(looks) || fitting(evidence, LOOK_MS / 2) < SAMPLED.least) return false;
  const { iteration, heapBytes } = lastOf(looks);
  const within = iteration + fitting(evidence, 2 * heapBytes * COUNT_MS_PER_BYTE);
  return !isLarge(looks) || iterationsToOutrunSwing(looks) > within;
}

/** Where bytes swing in a fast loop, a sampled round shows whether any of them stay. */
export const sampleSwing: Rule = (evidence) => {
  const { plan, looks, namings } = evidence;
  const { iteration, objects, ms, load } = lastOf(looks);
  if (!mayCount(evidence) || isFixed(plan) || namings.length > 0 || levelOf(looks)) return undefined;
  const sampled = looks.filter(({ survivors }) => survivors).length;
  const hasTime = ms <= 2 * LOOK_MS;
  if (sampled === 0) {
    if (!hasTime || !isWorthSampling(evidence)) return undefined;
  } else {
    // A buffer that was nearly full at the end counts for half as much over twice the iterations.
    const triesAgain = hasTime && sampled < SAMPLED.samplesPerByte.length && littleStays(looks);
    if (!triesAgain) return nameStep(evidence);
  }
  if (objects === undefined) return { do: 'count' };
  // What grows by being copied has been copied once the iterations have doubled.
  const unsampled = Math.ceil(Math.max(SAMPLED.least, iteration) * SAMPLED.unsampledShare);
  const iterations = Math.max(SAMPLED.least, iteration + unsampled);
  const maxGrowthBytes = swingOver(looks) + growthForSnapshot(looks[0]);
  const round = { iterations, maxMs: LOOK_MS + 2 * ms, maxGrowthBytes, maxLoad: load + LOAD_STEP / 2 };
  const intervalBytes = Math.round(iterations / SAMPLED.samplesPerByte[sampled]);
  return { do: 'sample', unsampled, round, intervalBytes };
};

/** Rounds go on until memory is level over enough iterations. Looks that do not get there end in snapshots. */
export const lookAgain: Rule = (evidence) => {
  const { plan, looks, namings } = evidence;
  if (namings.length > 0) return undefined;
  const last = lastOf(looks);
  const isLevel = (levelOf(looks)?.iterations ?? 0) >= neededIterations(plan);
  if (isLevel && !isFixed(plan) && last.ms >= LEAST_MS) return undefined;

  const missing = missingIterations(evidence);
  const isPatient = objectsAreStill(looks) || fitting(evidence, LOOK_MS) < 4 * ROUND.least;
  const inDoubtMs = Math.max(LOOK_MS, last.heapBytes * SNAPSHOT_MS_PER_BYTE) * (isPatient ? 2 : 1);
  const limitMs = missing === undefined ? inDoubtMs : LEVEL_SO_FAR_MS;
  const round = lookRound(evidence, limitMs, sparedForNaming(evidence, missing === undefined), missing);
  if (round && !(missing === undefined && swingsTooFar(evidence, limitMs))) {
    if (needsFirstCount(evidence, limitMs)) return { do: 'count' };
    const limits = { maxGrowthBytes: growthForSnapshot(looks[0]) / 2, maxLoad: last.load + LOAD_STEP / 2 };
    return { do: 'run', round: { ...round, ...limits }, countObjects: last.objects !== undefined };
  }
  const isOutOfTime = missing !== undefined && !isFixed(plan) && last.ms >= LEVEL_SO_FAR_MS / 2;
  return isLevel || isOutOfTime || nativeTrend(evidence)?.state === 'leaking' ? undefined : nameStep(evidence);
};
