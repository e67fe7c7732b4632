import type { Evidence, MemoryReading } from './evidence.js';

export type Meter = (reading: MemoryReading) => number;

export const bytesOf: Meter = (reading) => reading.bytes;
export const heapOf: Meter = (reading) => reading.heapBytes;
export const outsideOf: Meter = (reading) => reading.bytes - reading.heapBytes;

export function lastOf<Item>(items: readonly Item[]): Item {
  return items[items.length - 1];
}

/** The readings since the last attribution. Earlier ones are not comparable, as a snapshot changes V8's own memory. */
export function recentReadings({ readings, attributions }: Evidence): MemoryReading[] {
  return readings.slice(attributions.at(-1)?.end ?? 0);
}

/** The three readings of the last sampled attribution. The next one includes what we allocated to read the sources. */
export function readingsOfAttribution({ readings, attributions }: Evidence): MemoryReading[] {
  const { end } = lastOf(attributions);
  return readings.slice(Math.max(0, end - 3), end);
}

/** The last readings over which the iterations doubled. Anything that grows in steps, like an array, grows in them. */
export function lastDoubling(readings: readonly MemoryReading[]): MemoryReading[] {
  const half = lastOf(readings).iteration / 2;
  const from = readings.findLastIndex(({ iteration }) => iteration <= half);
  return readings.slice(Math.max(0, Math.min(from, readings.length - 3)));
}

export const hasDoubled = (readings: readonly MemoryReading[]): boolean =>
  readings[0].iteration <= lastOf(readings).iteration / 2;

export const spanOf = (readings: readonly MemoryReading[]): number =>
  lastOf(readings).iteration - readings[0].iteration;

export const gainOver = (readings: readonly MemoryReading[], meter = bytesOf): number =>
  meter(lastOf(readings)) - meter(readings[0]);

/** The difference between the highest reading and the lowest. */
export const rangeOver = (readings: readonly MemoryReading[], meter = bytesOf): number =>
  Math.max(...readings.map(meter)) - Math.min(...readings.map(meter));

/** The most that memory fell by in one round, as it does when a buffer is flushed. */
export const largestFall = (readings: readonly MemoryReading[]): number =>
  Math.max(0, ...roundsOf(readings).map((round) => -gainOver(round)));

export const rateOver = (readings: readonly MemoryReading[], meter = bytesOf): number =>
  gainOver(readings, meter) / (spanOf(readings) || 1);

/** Each round, as the pair of readings before and after it. */
export const roundsOf = (readings: readonly MemoryReading[]): MemoryReading[][] =>
  readings.slice(1).map((reading, at) => [readings[at], reading]);

/** Whether there are at least `count` rounds, and each of the last `count` passes the test. */
export function inLastRounds(
  readings: readonly MemoryReading[],
  count: number,
  test: (round: MemoryReading[]) => boolean,
): boolean {
  return readings.length > count && roundsOf(readings.slice(-count - 1)).every(test);
}
