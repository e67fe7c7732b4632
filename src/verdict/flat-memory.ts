// Flat total memory can show that a program is clean without a snapshot. It is never used to prove a leak.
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
/** A leak rarer than one in this many iterations moves memory, but leaves too few objects to be attributed. */
export const RAREST = 4000;
/** A leak that occurs at random shows in 98% of the stretches in which it is expected this many times. */
const EXPECTED_TIMES = 4;
/** An allocation site with this many live samples is keeping something. Compiled code leaves fewer at any one site. */
export const TELLING_SAMPLES = 6;

const resourcesOf = ({ resources }: MemoryReading): number => resources;

/** Returns what is ruled out if memory has been shown to stay flat up to the last reading. */
export function flatCoverage(readings: readonly MemoryReading[]): Coverage | undefined {
  if (gainOver(readings.slice(-3), resourcesOf) > 0 && !lastOf(readings).sampled) return undefined;
  return flatBytes(readings) ?? noSampleStays(readings);
}

/** Whether memory rose in more than one round, and by more than it ever fell. */
function keepsRising(readings: readonly MemoryReading[]): boolean {
  const largestRise = Math.max(0, ...roundsOf(readings).map((round) => gainOver(round)));
  return gainOver(readings) - largestRise > Math.max(OBJECT_BYTES, largestFall(readings));
}

/** The total bytes that a leak must keep to be sure to show in memory that fluctuates by `movedBytes`. */
export const visibleBytes = (movedBytes: number): number => 2 * movedBytes + EXPECTED_TIMES * OBJECT_BYTES;

/** A leak moves memory by what it keeps, so no leak is larger than the range of memory while the iterations doubled. */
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
  // If memory fluctuates, a leak that is rarer than the detection limit may be mistaken for more fluctuation.
  const rarest = Math.min(OBJECT_BYTES / best.bytes, best.moved <= FLAT_BYTES ? RAREST : 1 / DETECTION_LIMIT.entries);
  return {
    rule: 'memory is flat',
    iterations: best.iterations,
    rarest: Math.floor(rarest),
    smallestBytes: DETECTION_LIMIT.bytes,
  };
}

/** The test for a busy program whose compiler is running, where total memory is too noisy to say much. */
function noSampleStays(readings: readonly MemoryReading[]): Coverage | undefined {
  const sampled = readings.filter((reading) => reading.sampled);
  const { intervalBytes = 0, sites = [] } = lastOf(readings).sampled ?? {};
  if (sampled.length < 4 || !lastOf(readings).sampled || sites.some((site) => keepsSamples(site, sampled))) return;
  const recent = sampled.slice(-4);
  // Growth that is too slow to show in the samples still raises total memory.
  if (inLastRounds(recent, 3, (round) => gainOver(round) > 0)) return undefined;
  // Samples show neither memory outside the heap nor open resources.
  if (inLastRounds(recent, 2, (round) => gainOver(round, outsideOf) > NOTICEABLE.bytes / 2)) return undefined;
  if (inLastRounds(recent, 2, (round) => gainOver(round, resourcesOf) > 0)) return undefined;
  const smallestBytes = tellingBytes(intervalBytes) / spanOf(recent.slice(0, -1));
  return { rule: 'no sample stays', iterations: spanOf(recent), smallestBytes };
}

/** An allocation site that keeps this many bytes is sure to have at least `TELLING_SAMPLES` samples. */
export const tellingBytes = (intervalBytes: number): number => MARGIN * TELLING_SAMPLES * intervalBytes;

/** Whether a site has live samples from before the last round. A site whose buffer was just flushed has none. */
export const hasOldSamples = ({ samples }: Site): boolean =>
  samples.slice(0, -1).reduce((sum, count) => sum + count, 0) >= TELLING_SAMPLES;

/** Whether a site accumulates live samples from earlier rounds, or its largest sample keeps getting larger. */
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
