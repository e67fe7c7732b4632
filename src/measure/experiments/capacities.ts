// What the capacity experiments of programs and pages share: their findings, counter rates and the ladder of limits.
import type { ContainerReading, CounterReading } from '../../runtime/experiments/container-lab.js';
import type { Budget } from './budget.js';
import type { Why } from './trial.js';

export interface Capacities {
  /** For each receiver, the number of entries at which it stops growing. */
  caps: Map<number, number>;
  /** The receivers that lose an entry for each new one, once this usage counter has been set to this value. */
  evicting: Map<number, { counter: number; value: number }>;
  /** For each receiver, the most entries that it was made to seem to have while it still grew. */
  tried: Map<number, number>;
  /** The size at which the program threw, if it ran well at a smaller one and real entries could not reach it. */
  threwAt: Map<number, number>;
  /** The receivers that have stopped growing, and show no sign of being used. */
  still: Set<number>;
  /** The length of an array that was made at its full length, if filling could not reach its end. */
  unfilled: Map<number, number>;
  /** Why the trial of some number ended early. */
  cutShort?: Why;
}

export const noCapacities = (): Capacities => ({
  caps: new Map(),
  evicting: new Map(),
  tried: new Map(),
  threwAt: new Map(),
  still: new Set(),
  unfilled: new Map(),
});

export const gain = (from: ContainerReading, to: ContainerReading): number => (to.size ?? 0) - (from.size ?? 0);
/** Whether entries keep coming to a container that has stopped growing. */
export const evicts = (from: ContainerReading, to: ContainerReading): boolean =>
  to.writes > from.writes || to.lostFirst === true;
export const hasDropped = (from: ContainerReading, to: ContainerReading, share = 0.75): boolean =>
  (to.size ?? 0) < (from.size ?? 0) * share;

/** A usage counter, with its position in the lab and what it gains in an iteration. */
export interface Rising extends CounterReading {
  index: number;
  rate: number;
}

/** Names decide only the order in which counters are tried. */
export const COUNT_NAME = /size|count|total|bytes|length|used|weight|entries/i;

export const withRates = (first: CounterReading[], last: CounterReading[], iterations: number): Rising[] =>
  last.map((counter, index) => ({ ...counter, index, rate: (counter.value - first[index].value) / iterations }));

export const isConstant = ({ rate, isCollection }: Rising): boolean => rate === 0 && !isCollection;

export const ascending = (numbers: number[]): number[] => [...new Set(numbers)].sort((a, b) => a - b);

/**
 * Returns the limits to try for a counter that is at `least` and gains `perEntry` with each entry: the first few of
 * each group of numbers, and the budget's rungs.
 */
export function ladder(
  budget: Budget,
  groups: number[][],
  least: number,
  perEntry: number,
  mostEntries = budget.mostEntries,
): number[] {
  const most = Math.min(budget.mostEntries, mostEntries) * perEntry;
  const possible = (numbers: number[]): number[] =>
    [...new Set(numbers)].filter((limit) => limit > least && limit <= most).slice(0, budget.limits);
  return ascending([...groups, budget.rungs.map((entries) => Math.round(entries * perEntry))].flatMap(possible));
}
