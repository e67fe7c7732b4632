// What the test for a cap finds, and how it reads a container's changes.
import type { Reading } from '../../runtime/experiments/receivers.js';
import type { Why } from './trial.js';

export interface Capacities {
  /** By receiver: the entries at which it stops growing. */
  caps: Map<number, number>;
  /** Those that lose an entry for each new one once this gauge has been set to this value. */
  evicting: Map<number, { counter: number; value: number }>;
  /** The most entries that it was made to look as if it had, to no effect. */
  tried: Map<number, number>;
  /** The size at which the program threw, having run well at a smaller one, and which was out of reach. */
  threwAt: Map<number, number>;
  /** Those that have stopped growing, and show no sign of being used. */
  still: Set<number>;
  /** The length of an array that was made at its full length, where its end was out of reach. */
  unfilled: Map<number, number>;
  /** Why the trial of some number ended early. */
  cutShort?: Why;
}

export const gain = (from: Reading, to: Reading): number => (to.size ?? 0) - (from.size ?? 0);
/** For one that has stopped growing: the entries keep coming. */
export const evicts = (from: Reading, to: Reading): boolean => to.writes > from.writes || to.lostFirst;
export const hasDropped = (from: Reading, to: Reading): boolean => (to.size ?? 0) < (from.size ?? 0) * 0.75;
