// Decides whether the amount in an account keeps rising.
import { lastOf } from './readings.js';

export interface Point {
  iteration: number;
  amount: number;
}

/** The history of one thing that may grow: a holder's entries or bytes, or total memory. */
export interface Account {
  points: Point[];
  /** Entries arrive one by one, and perhaps by chance. Bytes arrive in steps, as a table does when it doubles. */
  unit: 'entries' | 'bytes';
  /** The gain per iteration when the growth was first seen. */
  rate: number;
  /** A change of this size means nothing. The largest fall between two points counts as noise too. */
  noise: number;
  /** The account must gain this much in total before it counts as rising. */
  proof: number;
}

export type Trend = 'rising' | 'flat' | 'unclear';

/** Growth that falls below this share of its earlier rate is slowing. Logarithmic growth falls to a half. */
export const STEADY_SHARE = 0.6;
/** An amount stands out from noise, or from an estimate, when it is this many times as large. */
export const MARGIN = 3;
/** A scan aims to show a leak of one entry in 200 iterations, or of one byte in each. */
export const DETECTION_LIMIT = { entries: 1 / 200, bytes: 1 };
/** A leak that occurs at random, and is expected to add this many entries, adds none only once in 20,000 times. */
export const EXPECTED_ENTRIES = 10;

const gainAcross = (points: Point[]): number => lastOf(points).amount - points[0].amount;
const spanAcross = (points: Point[]): number => lastOf(points).iteration - points[0].iteration;
const changesOf = (points: Point[]): number[] => points.slice(1).map(({ amount }, at) => amount - points[at].amount);

const fastestRate = (points: Point[]): number =>
  Math.max(
    0,
    ...changesOf(points).map(
      (change, at) => change / (spanAcross(points.slice(at, at + 2)) || Number.POSITIVE_INFINITY),
    ),
  );

/** Splits the last two doublings of the iterations into the latest stretch and the stretch before it. */
function split({ points, unit }: Account): { before: Point[]; latest: Point[]; hasDoubled: boolean } {
  const end = lastOf(points).iteration;
  const upTo = (iteration: number): number => points.findLastIndex((point) => point.iteration <= iteration);
  const [half, lastQuarter] = [upTo(end / 2), upTo(end - spanAcross(points) / 4)];
  // A table may not grow again until its entries have doubled, so bytes are compared over a whole doubling.
  const middle = unit === 'bytes' && half > 0 ? half : Math.max(lastQuarter, Math.min(1, points.length - 2));
  const start = Math.max(0, Math.min(middle - 1, upTo(end / 4)));
  return { before: points.slice(start, middle + 1), latest: points.slice(middle), hasDoubled: middle <= half };
}

export function trendOf(account: Account): Trend {
  const { points, unit, rate, proof } = account;
  if (points.length < 2) return 'unclear';
  const { before, latest, hasDoubled } = split(account);
  const changes = changesOf(points);
  const largestFall = Math.max(0, -Math.min(...changes));
  const noise = Math.max(account.noise, largestFall);
  const [gained, lately] = [gainAcross(points), gainAcross(latest)];

  const least = (STEADY_SHARE * Math.max(0, gainAcross(before)) * spanAcross(latest)) / (spanAcross(before) || 1);
  // Entries that come by chance may fall short by two standard deviations.
  const hasSlowed = lately + noise + (unit === 'entries' ? 2 * Math.sqrt(least) : 0) < least;
  // A value that gains ever less, like a histogram, slows so gradually that only a check on its fastest round shows it.
  const earlier = points.slice(0, points.length - latest.length + 1);
  const hasPeaked = unit === 'bytes' && lately + noise < STEADY_SHARE * fastestRate(earlier) * spanAcross(latest);
  const hasFaded = (hasSlowed || hasPeaked) && lately + noise < DETECTION_LIMIT[unit] * spanAcross(latest);
  const hasStopped = lately <= noise && rate * spanAcross(latest) >= Math.max(EXPECTED_ENTRIES, MARGIN * noise);
  const isEmptied = largestFall > account.noise && gained <= largestFall && points.length > 3;
  if (isEmptied || ((hasFaded || hasStopped) && (unit === 'entries' || hasDoubled))) return 'flat';

  // A single large step is lazy set-up, however large it is.
  const isOneStep = gained - Math.max(...changes) < proof / (2 * MARGIN);
  return !hasSlowed && !isOneStep && lately > noise && gained >= Math.max(proof, MARGIN * noise) ? 'rising' : 'unclear';
}
