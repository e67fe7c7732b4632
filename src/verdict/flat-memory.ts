// Memory as a whole can acquit a program without a snapshot. It never convicts one.
import type { MemoryReading, Site } from './evidence.js';
import { NOTICEABLE } from './proof.js';
import {
  gainOver,
  hasDoubled,
  inLastRounds,
  largestFall,
  lastOf,
  outsideOf,
  rangeOver,
  roundsOf,
  spanOf,
} from './readings.js';
import { DETECTION_LIMIT, MARGIN } from './trend.js';

/** What a measurement rules out. */
export interface Coverage {
  rule: 'memory is flat' | 'no sample stays' | 'no holder grows';
  iterations: number;
  /** A leak of one object in this many iterations would have shown. Unknown where only bytes were sampled. */
  rarest?: number;
  /** A leak of this many bytes in each iteration would have shown. */
  smallestBytes: number;
}

/** The smallest object or string, with the slot that holds it. */
export const OBJECT_BYTES = 32;
/** Memory that moves by no more than this is flat. */
export const FLAT_BYTES = 2 * OBJECT_BYTES;
/** A rarer leak would move memory, and yet leave too few objects between two snapshots to be named. */
export const RAREST = 4000;
/** A leak that comes by chance shows in 98% of the stretches in which it is expected this often. */
const EXPECTED_TIMES = 4;
/** A place that keeps this many samples is keeping something. Compiled code leaves fewer in any one place. */
export const TELLING_SAMPLES = 6;

const resourcesOf = ({ resources }: MemoryReading): number => resources;

/** Whether memory has been shown to stay level up to the last look. */
export function flatCoverage(readings: readonly MemoryReading[]): Coverage | undefined {
  if (gainOver(readings.slice(-3), resourcesOf) > 0 && !lastOf(readings).sampled) return undefined;
  return flatBytes(readings) ?? noSampleStays(readings);
}

/** Whether memory rose in more than one round, and by more than it ever fell. */
function keepsRising(readings: readonly MemoryReading[]): boolean {
  const largestRise = Math.max(0, ...roundsOf(readings).map((round) => gainOver(round)));
  return gainOver(readings) - largestRise > Math.max(OBJECT_BYTES, largestFall(readings));
}

/** Memory that moves by so many bytes is sure to show a leak that keeps this many in all. */
export const visibleBytes = (movedBytes: number): number => 2 * movedBytes + EXPECTED_TIMES * OBJECT_BYTES;

/** A leak moves memory by what it keeps. So none is larger than the range of memory while the iterations doubled. */
function flatBytes(readings: readonly MemoryReading[]): Coverage | undefined {
  const [best] = readings
    .map((_, from) => readings.slice(from))
    .filter((stretch) => stretch.length > 2 && hasDoubled(stretch) && !keepsRising(stretch))
    .map((stretch) => {
      // A leak and a fall of something else may have cancelled each other.
      const moved = Math.max(rangeOver(stretch), gainOver(stretch) + largestFall(stretch));
      return { moved, iterations: spanOf(stretch), bytes: visibleBytes(moved) / spanOf(stretch) };
    })
    .sort((a, b) => a.bytes - b.bytes);
  if (!best || best.bytes > DETECTION_LIMIT.bytes) return undefined;
  // Where memory moves, a leak that is rarer than the detection limit may pass for more of that movement.
  const rarest = Math.min(OBJECT_BYTES / best.bytes, best.moved <= FLAT_BYTES ? RAREST : 1 / DETECTION_LIMIT.entries);
  return {
    rule: 'memory is flat',
    iterations: best.iterations,
    rarest: Math.floor(rarest),
    smallestBytes: DETECTION_LIMIT.bytes,
  };
}

/** For a program that is busy and being compiled, whose memory as a whole says little. */
function noSampleStays(readings: readonly MemoryReading[]): Coverage | undefined {
  const sampled = readings.filter((reading) => reading.sampled);
  const { intervalBytes = 0, sites = [] } = lastOf(readings).sampled ?? {};
  if (sampled.length < 4 || !lastOf(readings).sampled || sites.some((site) => keepsSamples(site, sampled))) return;
  const recent = sampled.slice(-4);
  // Growth too slow for the samples still moves the whole.
  if (inLastRounds(recent, 3, (round) => gainOver(round) > 0)) return undefined;
  // Samples see neither what lies outside the heap, nor what is open.
  if (inLastRounds(recent, 2, (round) => gainOver(round, outsideOf) > NOTICEABLE.bytes / 2)) return undefined;
  if (inLastRounds(recent, 2, (round) => gainOver(round, resourcesOf) > 0)) return undefined;
  const smallestBytes = tellingBytes(intervalBytes) / spanOf(recent.slice(0, -1));
  return { rule: 'no sample stays', iterations: spanOf(recent), smallestBytes };
}

/** A place that keeps this much is sure to have enough samples to tell. */
export const tellingBytes = (intervalBytes: number): number => MARGIN * TELLING_SAMPLES * intervalBytes;

/** Whether a place has samples alive from before the last round. One whose buffer has just been flushed has none. */
export const hasOldSamples = ({ samples }: Site): boolean =>
  samples.slice(0, -1).reduce((sum, count) => sum + count, 0) >= TELLING_SAMPLES;

/** Whether a place has more samples alive at each look, from rounds that are long past, or ever larger ones. */
export function keepsSamples({ key, samples }: Site, readings: readonly MemoryReading[]): boolean {
  const history = readings.map((reading) => reading.sampled?.sites.find((site) => site.key === key));
  const totals = history.map((site) => site?.samples.reduce((sum, count) => sum + count, 0) ?? 0);
  // What the last round allocated may be work in progress.
  const [older = 0, old = 0] = samples.slice(-3, -1);
  if (old > 0 && older + old >= TELLING_SAMPLES && lastOf(totals) > totals[totals.length - 3]) return true;
  const largest = history.map((site) => site?.largestBytes ?? 0).filter((bytes) => bytes > 0);
  const steps = largest.slice(1).map((bytes, at) => Math.sign(bytes - largest[at]));
  return !steps.includes(-1) && steps.filter((step) => step > 0).length >= 2 && steps.slice(-3).includes(1);
}
