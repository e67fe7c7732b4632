// Tests whether a container has a limit. Each number that rises with its entries is set to just under each number that
// could be a limit, and the subject runs on. Only what it then does is evidence, because a name proves nothing.
import type { ContainerReading, CounterReading } from '../../runtime/experiments/container-lab.js';
import { lastOf } from '../../verdict/readings.js';
import { type BasicLab, sizeAt, type Trial, type Why } from './trial.js';

export class Capacities {
  /** For each receiver, the number of entries at which it stops growing. */
  readonly caps = new Map<number, number>();
  /** The receivers that lose an entry for each new one, once this usage counter has been set to this value. */
  readonly evicting = new Map<number, { counter: number; value: number }>();
  /** For each receiver, the most entries that it was made to seem to have while it still grew. */
  readonly tried = new Map<number, number>();
  /** The size at which the program threw, if it ran well at a smaller one and real entries could not reach it. */
  readonly threwAt = new Map<number, number>();
  /** The receivers that have stopped growing, and show no sign of being used. */
  readonly still = new Set<number>();
  /** The length of an array that was made at its full length, if filling could not reach its end. */
  readonly unfilled = new Map<number, number>();
  /** Why the trial of some number ended early. */
  cutShort?: Why;
}

export const gain = (from: ContainerReading, to: ContainerReading): number => (to.size ?? 0) - (from.size ?? 0);
/** Whether entries keep coming to a container that has stopped growing. */
export const evicts = (from: ContainerReading, to: ContainerReading): boolean =>
  to.writes > from.writes || to.lostFirst === true;
export const hasDropped = (from: ContainerReading, to: ContainerReading, share = 0.75): boolean =>
  (to.size ?? 0) < (from.size ?? 0) * share;
export const hasHalved = (from: ContainerReading, to: ContainerReading): boolean => hasDropped(from, to, 0.5);

/** A usage counter, with its position in the lab, and what it gains in an iteration and in the iterations for one entry. */
export interface Rising extends CounterReading {
  index: number;
  rate: number;
  stride: number;
}

/** What happened when these usage counters were set to just under a limit. */
export interface Crossing {
  pushed: Rising[];
  limit: number;
  before: ContainerReading[];
  after: ContainerReading[];
  /** The containers without a known limit that gained less than usual. */
  slowed: number[];
}

/** Names decide only the order in which counters are tried. */
export const COUNT_NAME = /size|count|total|bytes|length|used|weight|entries/i;

export const ascending = (numbers: number[]): number[] => [...new Set(numbers)].sort((a, b) => a - b);

const keepsRising = (values: number[]): boolean => values.every((value, at) => at === 0 || value > values[at - 1]);

/** The search for a limit. A program and a page each choose the counters to try, and confirm a limit in their own way. */
export abstract class CapacityExperiment<OwnTrial extends Trial<BasicLab>> {
  readonly found = new Capacities();
  /** The receivers that were seen to grow, each with what it gains in an iteration. */
  readonly rates = new Map<number, number>();
  /** How many iterations cross a limit. */
  protected readonly crossing: number;
  /** The limit that was tried last. */
  protected trying: number | undefined;
  /** Whether higher limits are still tried after one for which no counter could be set. */
  protected abstract readonly passesOverUnset: boolean;

  /** `perEntry` iterations add an entry to the slowest container. */
  constructor(
    protected readonly trial: OwnTrial,
    protected readonly perEntry: number,
  ) {
    this.crossing = trial.budget.crossingEntries * perEntry;
  }

  /** Returns the value from which one crossing takes the counter past the limit. */
  protected abstract justUnder(counter: Rising, limit: number): number;
  /** Runs the subject until the counters have passed the limit, and reads the containers. */
  protected abstract cross(pushed: Rising[], limit: number): Promise<ContainerReading[]>;
  /** Writes down what a crossing of the `counters` has shown. Resolves to whether a higher limit is worth trying. */
  protected abstract judge(crossing: Crossing, counters: Rising[]): Promise<boolean>;

  protected get open(): number[] {
    return [...this.rates.keys()].filter((at) => !this.found.caps.has(at));
  }

  /** Finds the rates of the containers, the usage counters that rise with them, and the numbers that could be limits. */
  protected async survey(containers: number[]) {
    const { trial } = this;
    const { surveyRuns, crossingEntries } = trial.budget;
    const source = await trial.lab('findCounters');
    const [readings, counters] = [[await trial.lab('read')], [await trial.lab('readCounters')]];
    for (let run = 0; run < surveyRuns; run++) {
      readings.push(await trial.run(this.crossing));
      counters.push(await trial.lab('readCounters'));
    }
    for (const at of containers) {
      const sizes = readings.map((reading) => sizeAt(reading, at));
      if (keepsRising(sizes)) this.rates.set(at, (lastOf(sizes) - sizes[0]) / (surveyRuns * this.crossing));
    }
    const all = lastOf(counters).map((counter, index): Rising => {
      const inRun = (counter.value - counters[0][index].value) / surveyRuns;
      return { ...counter, index, rate: inRun / this.crossing, stride: inRun / crossingEntries };
    });
    const rising = all.filter(({ index }) => keepsRising(counters.map((reading) => reading[index].value)));
    return {
      ...source,
      readings,
      rising,
      constants: all.filter(({ rate, isCollection }) => rate === 0 && !isCollection),
    };
  }

  /**
   * Returns the limits to try for a counter that is at `least` and gains `weight` with each entry: the first few of
   * each group of numbers, and the budget's rungs.
   */
  protected ladder(groups: number[][], least: number, weight: number, entries = Number.POSITIVE_INFINITY): number[] {
    const { budget } = this.trial;
    const most = Math.min(budget.mostEntries, entries) * weight;
    const possible = (numbers: number[]): number[] =>
      [...new Set(numbers)].filter((limit) => limit > least && limit <= most).slice(0, budget.limits);
    return ascending([...groups, budget.rungs.map((rung) => Math.round(rung * weight))].flatMap(possible));
  }

  /** Crosses the limits in turn, with the counters set together, until a container stops at one. */
  protected async climb(counters: Rising[], limits: number[]): Promise<void> {
    const caps = this.found.caps.size;
    for (this.trying of limits)
      if (!(await this.#tryLimit(counters, this.trying)) || this.found.caps.size > caps) return;
  }

  /** Sets the usage counters to just under the limit. Resolves to those that could be set. */
  protected async push(counters: Rising[], limit: number): Promise<Rising[]> {
    const pushed: Rising[] = [];
    for (const counter of counters)
      if (await this.trial.lab('push', counter.index, this.justUnder(counter, limit))) pushed.push(counter);
    return pushed;
  }

  protected noteTried(at: number, entries: number): void {
    this.found.tried.set(at, Math.max(this.found.tried.get(at) ?? 0, entries));
  }

  async #tryLimit(counters: Rising[], limit: number): Promise<boolean> {
    const { trial, open } = this;
    const { endsOnError, slowedShare } = trial.budget;
    const countErrors = async (): Promise<number> => (endsOnError ? 0 : trial.lab('errors'));
    const [before, errors] = [await trial.lab('read'), await countErrors()];
    const pushed = await this.push(counters, limit);
    if (pushed.length === 0) return this.passesOverUnset;
    const after = await this.cross(pushed, limit);
    const isWritten = open.some((at) => hasHalved(before[at], after[at]) || after[at].writes > before[at].writes);
    // Code that threw before it came to the write has not shown a limit.
    if (!isWritten && (await countErrors()) > errors) {
      for (const at of open) this.found.threwAt.set(at, limit);
      return true;
    }
    const slowed = open.filter(
      (at) => gain(before[at], after[at]) / this.crossing < slowedShare * (this.rates.get(at) ?? 0),
    );
    return this.judge({ pushed, limit, before, after, slowed }, counters);
  }
}
