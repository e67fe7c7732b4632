import type { Point } from '../verdict/trend.js';

const MAX_POINTS = 48;

/** The history of one amount, in a fixed space: the longer it gets, the fewer of its readings it keeps. */
export class LeakhoundSeries {
  /** An `iteration` is a second since the first reading. The last point is always the latest reading. */
  points: Point[] = [];
  #start: number | undefined;
  #leastGap = 0;

  add(seconds: number, amount: number): void {
    this.#start ??= seconds;
    const { points } = this;
    const [before, last] = [points.at(-2), points.at(-1)];
    if (before && last && last.iteration - before.iteration < this.#leastGap) points.pop();
    points.push({ iteration: seconds - this.#start, amount });
    if (points.length <= MAX_POINTS) return;
    this.points = points.filter((_, at) => at % 2 === 0);
    this.#leastGap = (2 * this.seconds) / MAX_POINTS;
  }

  get latest(): number {
    return this.points.at(-1)?.amount ?? 0;
  }

  /** The time from the first reading to the latest. */
  get seconds(): number {
    return this.points.at(-1)?.iteration ?? 0;
  }

  get gain(): number {
    return this.gainOver(this.seconds);
  }

  /** The gain per second over the later half of the history. */
  get rate(): number {
    const from = this.#pointBefore(this.seconds / 2);
    return from && from.iteration < this.seconds ? (this.latest - from.amount) / (this.seconds - from.iteration) : 0;
  }

  gainOver(seconds: number): number {
    return this.latest - (this.#pointBefore(seconds)?.amount ?? 0);
  }

  #pointBefore(seconds: number): Point | undefined {
    return this.points.findLast(({ iteration }) => iteration <= this.seconds - seconds) ?? this.points[0];
  }
}
