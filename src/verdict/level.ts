import { VERY_LARGE_HEAP_BYTES } from '../runtime/memory/large-heap.js';
import type { Look, Site, Survivors } from './evidence.js';
import {
  bytesOf,
  gainOver,
  hasDoubled,
  inLastRounds,
  lastDoubling,
  lastOf,
  outsideOf,
  rateOver,
  recurringFall,
  roundsOf,
  spanOf,
  swingOver,
} from './trend.js';

/** What a level stretch of memory rules out. */
export interface Level {
  rule: 'bytes are flat' | 'bytes are level' | 'objects are level' | 'no sample stays' | 'no pile grows';
  iterations: number;
  /** A leak of one object in this many iterations would have shown. Unknown where only bytes were sampled. */
  rarest?: number;
  /** As would a leak of this many bytes in each. */
  smallestBytes: number;
}

/** The smallest object, with the slot that holds it. */
const OBJECT_BYTES = 32;
/** A leak that comes by chance shows in 95% of the stretches in which it is expected this often. */
const EXPECTED_TIMES = 3;
/** With the compiler frozen a clean program mostly does not move by a byte in a round. */
const FLAT = { bytes: 64, bytesPerIteration: 0.005, mostBytes: 2000 };
/** Memory that swings by more than this, over its iterations, could hide an array of numbers. */
const MAX_SWING_BYTES = 4;
/** Samples that stay at more than this, in bytes for each iteration, are worth snapshots. */
const MAX_KEPT_BYTES = 2;
/** After a snapshot V8 follows each object that it moves, which can triple the time of a loop that is slow already. */
const SLOW = { msPerIteration: 25, swingBytes: 64e3, leastBytes: 8e3 };
/** A very large heap that swings by no more than this, for each iteration, is not counted. */
const LARGE_SWING_BYTES = 1;
/** Growth is even when no round has less than this share of the rate over both. */
const EVEN_SHARE = 0.85;
/** A place that keeps this many samples is keeping something. Compiled code leaves fewer in any one place. */
export const TELLING_SAMPLES = 6;

/** Whether memory has been shown to stay level up to the last look, by any of three meters. */
export function levelOf(looks: readonly Look[]): Level | undefined {
  if (looks.length < 2) return undefined;
  if (gainOver(looks.slice(-3), ({ resources }) => resources) > 0 && !lastOf(looks).sampled) return undefined;
  return flatBytes(looks) ?? levelObjects(looks) ?? levelBytes(looks) ?? noSampleStays(looks);
}

export function isFlat(round: Look[]): boolean {
  const allowed = Math.min(FLAT.mostBytes, Math.max(FLAT.bytes, spanOf(round) * FLAT.bytesPerIteration));
  // A fall is no more flat than a rise, since it could hide one.
  return Math.abs(gainOver(round)) <= allowed;
}

/**
 * The last look, and the earlier ones that found the same. Those between them may be a little off: a server's Date
 * header is cached at one look and not at the next, and its table of sockets has one size or another.
 */
export function flatLooks(looks: readonly Look[]): Look[] {
  const flat = [lastOf(looks)];
  for (const look of looks.slice(0, -1).reverse()) {
    if (isFlat([look, flat[0]])) flat.unshift(look);
    else if (Math.abs(gainOver([look, flat[0]])) > FLAT.mostBytes) break;
  }
  return flat;
}

/** Over the longest stretch that will do. A look that was off early on does not spoil what came after it. */
function flatBytes(looks: readonly Look[]): Level | undefined {
  const flat = flatLooks(looks);
  return flat.map((_, from) => flatOver(flat.slice(from), looks)).find((level) => level);
}

function flatOver(flat: Look[], looks: readonly Look[]): Level | undefined {
  if (flat.length < 3 || !hasDoubled(flat)) return undefined;
  // A round that fell could hide anything. Each other move may be a leak's, also one that leads to a look that is off.
  const telling = roundsOf(looks.slice(looks.indexOf(flat[0]))).filter((round) => isFlat(round) || gainOver(round) > 0);
  const seenOver = telling.reduce((sum, round) => sum + spanOf(round), 0);
  const moved = telling.reduce((sum, round) => sum + Math.abs(gainOver(round)), 0);
  // Too coarse to rule out one small object in a hundred iterations, which a count of the objects can.
  if (moved >= seenOver * (OBJECT_BYTES / 100)) return undefined;
  const seenBytes = moved + EXPECTED_TIMES * OBJECT_BYTES;
  return {
    rule: 'bytes are flat',
    iterations: spanOf(flat),
    rarest: Math.floor((seenOver * OBJECT_BYTES) / seenBytes),
    smallestBytes: seenBytes / seenOver,
  };
}

/** For a heap whose objects take seconds to count. Its bytes go up and down by what a server's connections hold. */
function levelBytes(looks: readonly Look[]): Level | undefined {
  const doubling = lastDoubling(looks);
  const swing = swingOf(looks);
  const fell = roundsOf(doubling).some((round) => gainOver(round) <= 0);
  if (!isLarge(looks) || lastOf(looks).sampled || looks.length < 4 || !fell || swing > LARGE_SWING_BYTES) return;
  const iterations = spanOf(doubling);
  const smallestBytes = swing + (EXPECTED_TIMES * OBJECT_BYTES) / iterations;
  return { rule: 'bytes are level', iterations, rarest: Math.floor(OBJECT_BYTES / smallestBytes), smallestBytes };
}

export const isLarge = (looks: readonly Look[]): boolean => lastOf(looks).heapBytes >= VERY_LARGE_HEAP_BYTES;

/** The bytes of a buffer that fills and is flushed swing, and so do those of a slow warm-up. A count is exact. */
function levelObjects(looks: readonly Look[]): Level | undefined {
  const counted = looks.slice(looks.findLastIndex(({ objects }) => objects === undefined) + 1).slice(-3);
  if (counted.length < 2 || roundsOf(counted).some((round) => gainOver(round, (look) => look.objects ?? 0) !== 0))
    return undefined;
  const sampled = looks.findLastIndex(({ survivors }) => survivors);
  const smallestBytes = sampled < 0 ? hiddenBySwing(looks, counted) : turnover(looks.slice(0, sampled + 1));
  if (smallestBytes === undefined) return undefined;
  const iterations = spanOf(counted);
  return {
    rule: 'objects are level',
    iterations,
    rarest: Math.floor(iterations / EXPECTED_TIMES),
    smallestBytes,
  };
}

/** The most that can be kept in each iteration, unseen in the swing of the bytes. Nothing when that is too much. */
function hiddenBySwing(looks: readonly Look[], counted: Look[]): number | undefined {
  // Counting makes V8 drop its type feedback, which lowers the bytes. What they did before then is as good.
  const uncounted = looks.slice(0, looks.findIndex(({ objects }) => objects !== undefined) + 1);
  const highest = (span: Look[]): number => Math.max(...span.map(bytesOf));
  const higher = (highest(counted) - highest(lastDoubling(uncounted))) / spanOf(counted);
  // The last few looks may all have met a buffer equally full.
  const flushed = recurringFall(looks) / spanOf(lastDoubling(looks));
  const swing = Math.max(flushed, Math.min(swingOf(looks), Math.max(swingOf(uncounted), higher)));
  return swing <= MAX_SWING_BYTES ? swing : swingOfSlowLoop(looks);
}

/** The same by what is left of a sampled round, however far the heap swings. */
function turnover(looks: readonly Look[]): number | undefined {
  const { survivors, iteration } = lastOf(looks);
  if (!survivors || survivors.iterations < iteration - survivors.iterations) return undefined;
  const kept = keptBytes(survivors);
  const inPlace = (survivors.largeBytes + missedBytes(survivors) + swingOver(looks, outsideOf)) / spanOf(looks);
  return kept <= MAX_KEPT_BYTES && inPlace <= MAX_SWING_BYTES ? Math.max(kept, inPlace) : undefined;
}

const missedBytes = ({ intervalBytes }: Survivors): number => EXPECTED_TIMES * intervalBytes;

/** The most that each iteration of a sampled round can have left, by its first half or by all before the oldest sample. */
function keptBytes(survivors: Survivors): number {
  const { iterations, oldBytes, emptyShare } = survivors;
  return Math.min(2 * (oldBytes + missedBytes(survivors)), missedBytes(survivors) / emptyShare) / iterations;
}

/** Whether the last round was sampled, and left no objects, and no more than a sample from its first half. */
export function littleStays(looks: readonly Look[]): boolean {
  const { survivors } = lastOf(looks);
  return survivors !== undefined && survivors.oldBytes < 1.5 * survivors.intervalBytes && objectsAreLevel(looks);
}

/** Whether the last two counts found the same number of objects. */
export function objectsAreLevel(looks: readonly Look[]): boolean {
  return inLastRounds(looks, 1, (round) => gainOver(round, (look) => look.objects ?? Number.NaN) === 0);
}

/** Whether bytes moved by more than a one-off does in each of the last two rounds, and not evenly upwards. */
export function swings(looks: readonly Look[]): boolean {
  return inLastRounds(looks, 2, (round) => Math.abs(gainOver(round)) > FLAT.mostBytes) && !risesEvenly(looks);
}

/** Whether bytes rose at about one rate in the last two rounds, which a buffer that is flushed in between seldom does. */
export function risesEvenly(looks: readonly Look[]): boolean {
  const least = rateOver(looks.slice(-3)) * EVEN_SHARE;
  return least > 0 && inLastRounds(looks, 2, (round) => rateOver(round) >= least);
}

/** How many iterations must have run before bytes that go up and down, as they have lately, count as level. */
export function iterationsToOutrunSwing(looks: readonly Look[]): number {
  const gains = roundsOf(looks.slice(-4)).map((round) => gainOver(round));
  const isUncounted = isLarge(looks) && lastOf(looks).objects === undefined;
  return (2 * Math.min(Math.max(...gains), -Math.min(...gains))) / (isUncounted ? LARGE_SWING_BYTES : MAX_SWING_BYTES);
}

/** Over the few iterations of a slow loop, snapshots would show no more than that memory did not rise in both rounds. */
function swingOfSlowLoop(looks: readonly Look[]): number | undefined {
  const last = looks.slice(-3);
  // The bytes of a look are read before its count, and so compare only with others that follow one.
  if (!isSlow(looks) || looks.at(-4)?.objects === undefined) return undefined;
  const swing = swingOver(last);
  if (swing > SLOW.swingBytes || inLastRounds(last, 2, (round) => gainOver(round) > SLOW.leastBytes / 4))
    return undefined;
  return Math.max(swing, SLOW.leastBytes) / spanOf(last);
}

export const isSlow = (looks: readonly Look[]): boolean => lastOf(looks).msPerIteration >= SLOW.msPerIteration;

/** How far memory moved while the iterations doubled, for each of them. Infinite if it only rose, and by much. */
function swingOf(looks: readonly Look[]): number {
  const doubling = lastDoubling(looks);
  if (!hasDoubled(doubling)) return Number.POSITIVE_INFINITY;
  const swing = swingOver(doubling);
  const fell = roundsOf(doubling).some((round) => gainOver(round) < -swing / 4);
  return fell || swing <= FLAT.mostBytes ? Math.max(swing, FLAT.bytes) / spanOf(doubling) : Number.POSITIVE_INFINITY;
}

/** For a program that is busy and being compiled, whose memory as a whole says little. */
function noSampleStays(looks: readonly Look[]): Level | undefined {
  const sampled = looks.filter((look) => look.sampled);
  const { intervalBytes = 0, sites = [] } = lastOf(looks).sampled ?? {};
  if (sampled.length < 4 || !lastOf(looks).sampled || sites.some((site) => keepsSamples(site, sampled))) return;
  const recent = sampled.slice(-4);
  // Growth too slow for the samples still moves the whole.
  if (inLastRounds(recent, 3, (round) => gainOver(round) > 0)) return undefined;
  // Samples see neither what lies outside the heap, nor what is open.
  if (inLastRounds(recent, 2, (round) => gainOver(round, outsideOf) > FLAT.mostBytes)) return undefined;
  if (inLastRounds(recent, 2, (round) => gainOver(round, ({ resources }) => resources) > 0)) return undefined;
  const smallestBytes = tellingBytes(intervalBytes) / spanOf(recent.slice(0, -1));
  return { rule: 'no sample stays', iterations: spanOf(recent), smallestBytes };
}

/** A place that keeps this much is sure to have enough samples to tell. */
export const tellingBytes = (intervalBytes: number): number => EXPECTED_TIMES * TELLING_SAMPLES * intervalBytes;

/** Whether a place has samples alive from before the last round. One whose buffer has just been flushed has none. */
export const hasOldSamples = ({ samples }: Site): boolean =>
  samples.slice(0, -1).reduce((sum, count) => sum + count, 0) >= TELLING_SAMPLES;

/** Whether a place has more samples alive at each look, from rounds that are long past, or ever larger ones. */
export function keepsSamples({ key, samples }: Site, looks: readonly Look[]): boolean {
  const history = looks.map((look) => look.sampled?.sites.find((site) => site.key === key));
  const totals = history.map((site) => site?.samples.reduce((sum, count) => sum + count, 0) ?? 0);
  // What the last round allocated may be work in progress.
  const [older = 0, old = 0] = samples.slice(-3, -1);
  if (old > 0 && older + old >= TELLING_SAMPLES && lastOf(totals) > totals[totals.length - 3]) return true;
  const largest = history.map((site) => site?.largestBytes ?? 0).filter((bytes) => bytes > 0);
  const steps = largest.slice(1).map((bytes, at) => Math.sign(bytes - largest[at]));
  return !steps.includes(-1) && steps.filter((step) => step > 0).length >= 2 && steps.slice(-3).includes(1);
}
