import type { Evidence, Look } from './evidence.js';

export type Meter = (look: Look) => number;

export const bytesOf: Meter = (look) => look.bytes;
export const heapOf: Meter = (look) => look.heapBytes;
export const outsideOf: Meter = (look) => look.bytes - look.heapBytes;

export function lastOf<Item>(items: readonly Item[]): Item {
  return items[items.length - 1];
}

/** The looks that can be compared with the last. A snapshot changes what the heap holds for the engine. */
export function recentLooks({ looks, namings }: Evidence): Look[] {
  return looks.slice(namings.at(-1)?.look ?? 0);
}

/** The three looks of the last naming, if that was by samples. The one after them has what we made to read the sources. */
export function looksOfNaming({ looks, namings }: Evidence): Look[] {
  const { look } = lastOf(namings);
  return looks.slice(Math.max(0, look - 3), look);
}

/** The last looks, over which the iterations doubled. Whatever grows in steps, as arrays do, has taken one in them. */
export function lastDoubling(looks: readonly Look[]): Look[] {
  const half = lastOf(looks).iteration / 2;
  const from = looks.findLastIndex(({ iteration }) => iteration <= half);
  return looks.slice(Math.max(0, Math.min(from, looks.length - 3)));
}

export const hasDoubled = (looks: readonly Look[]): boolean => looks[0].iteration <= lastOf(looks).iteration / 2;

export const spanOf = (looks: readonly Look[]): number => lastOf(looks).iteration - looks[0].iteration;

export const gainOver = (looks: readonly Look[], meter = bytesOf): number => meter(lastOf(looks)) - meter(looks[0]);

/** From the lowest memory to the highest. */
export const swingOver = (looks: readonly Look[], meter = bytesOf): number =>
  Math.max(...looks.map(meter)) - Math.min(...looks.map(meter));

/** The most that memory fell by in one round, as it does when a buffer is flushed. */
export const largestFall = (looks: readonly Look[]): number =>
  Math.max(0, ...roundsOf(looks).map((round) => -gainOver(round)));

export const rateOver = (looks: readonly Look[], meter = bytesOf): number =>
  gainOver(looks, meter) / (spanOf(looks) || 1);

/** Each pair of neighbours. */
export const roundsOf = (looks: readonly Look[]): Look[][] => looks.slice(1).map((look, at) => [looks[at], look]);

/** Whether there are that many rounds, and each of them passes. */
export function inLastRounds(looks: readonly Look[], count: number, test: (round: Look[]) => boolean): boolean {
  return looks.length > count && roundsOf(looks.slice(-count - 1)).every(test);
}
