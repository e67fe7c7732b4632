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

/** What memory fell by in each round, the most first. */
function fallsOf(looks: readonly Look[], skipped: (Look | undefined)[] = []): number[] {
  return roundsOf(looks)
    .filter((round) => spanOf(round) > 0 && !round[1].afterIdle && !skipped.includes(round[0]))
    .map((round) => -gainOver(round))
    .sort((a, b) => b - a);
}

/** The first round and the first count make V8 drop some of its own, so their falls give no measure. */
export function largestFall(looks: readonly Look[]): number {
  const [largest = 0] = fallsOf(looks, [looks[0], looks.find(({ objects }) => objects !== undefined)]);
  return Math.max(0, largest);
}

/** By how much memory falls now and then, as it does when a buffer is flushed. A fall with no other of a tenth its size is a one-off. */
export function recurringFall(looks: readonly Look[]): number {
  return Math.max(0, Math.min(largestFall(looks), 10 * (fallsOf(looks)[1] ?? 0)));
}

export const rateOver = (looks: readonly Look[], meter = bytesOf): number =>
  gainOver(looks, meter) / (spanOf(looks) || 1);

/** Each pair of neighbours. */
export const roundsOf = (looks: readonly Look[]): Look[][] => looks.slice(1).map((look, at) => [looks[at], look]);

/** Whether there are that many rounds, and each of them passes. */
export function inLastRounds(looks: readonly Look[], count: number, test: (round: Look[]) => boolean): boolean {
  return looks.length > count && roundsOf(looks.slice(-count - 1)).every(test);
}
