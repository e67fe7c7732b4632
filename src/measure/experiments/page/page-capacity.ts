// Does a container have a limit? As in a program, each number that rises with its entries is set to just under each
// number that could be a limit. But a page can afford only a few such trials, so snapshots confirm what one shows.
import { COUNT_NAME, gain, hasDropped, isConstant, ladder, type Rising, withRates } from '../capacities.js';
import type { PageTrial } from './page-trial.js';

/** Gauges that are set together, and the limit at which a container stopped. */
interface Cap {
  counters: Rising[];
  limit: number;
  /** It let go of most of its entries at once, and will fill again. */
  flushes: boolean;
}

/** Names decide only the order in which numbers are tried. */
const LIMIT_NAME = /max|limit|cap/i;

export class PageCapacity {
  /** By receiver: the entries at which it stops growing. */
  readonly caps = new Map<number, number>();
  /** The receivers that were seen to grow, each with what it gains from two entries. */
  readonly gains = new Map<number, number>();
  /** By receiver: the most entries that it was made to seem to have, and still grew. */
  readonly passed = new Map<number, number>();
  /** The receivers that got no entry in a trial, because the page threw. */
  readonly broken = new Set<number>();
  readonly #found: Cap[] = [];

  constructor(
    private readonly trial: PageTrial,
    private readonly containers: number[],
  ) {}

  async run(): Promise<void> {
    const { trial } = this;
    const { crossingEntries } = trial.budget;
    const { literals } = await trial.lab('findCounters');
    const [before, first] = [await trial.lab('read'), await trial.lab('readCounters')];
    const after = await trial.add(crossingEntries);
    // These rates are for each entry, as a page is run by entries.
    const counters = withRates(first, await trial.lab('readCounters'), crossingEntries);
    for (const at of this.containers)
      if (gain(before[at], after[at]) > 0) this.gains.set(at, gain(before[at], after[at]));

    const constants = counters.filter(isConstant);
    const numbers = [
      ...constants.filter(({ name }) => LIMIT_NAME.test(name)).map(({ value }) => value),
      ...constants.filter(({ isCompared }) => isCompared).map(({ value }) => value),
      ...literals,
    ];
    const rising = counters.filter(({ rate }) => rate > 0);
    const numeric = rising
      .filter(({ isCollection, isCompared, name }) => !isCollection && (isCompared || COUNT_NAME.test(name)))
      .sort((a, b) => Number(COUNT_NAME.test(b.name)) - Number(COUNT_NAME.test(a.name)));
    const sizes = rising.filter(({ isCollection }) => isCollection);
    for (const group of [sizes, ...numeric.slice(0, trial.budget.counters).map((each) => [each])]) {
      if (group.length > 0 && this.#open.length > 0) await this.#tryCounters(group, numbers);
    }
  }

  /** Runs on with each container at the limit that was found for it. */
  async runAtLimits(): Promise<void> {
    const { crossingEntries } = this.trial.budget;
    const flushing = this.#found.filter(({ flushes }) => flushes);
    await this.trial.add(this.trial.budget.confirmingEntries - (flushing.length > 0 ? crossingEntries : 0));
    for (const { counters, limit } of flushing) await this.#push(counters, limit);
    if (flushing.length > 0) await this.trial.add(crossingEntries);
  }

  get #open(): number[] {
    return [...this.gains.keys()].filter((at) => !this.caps.has(at));
  }

  async #tryCounters(counters: Rising[], numbers: number[]): Promise<void> {
    const [{ isCollection, rate }] = counters;
    const perEntry = isCollection ? 1 : rate / (Math.max(...this.gains.values()) / this.trial.budget.crossingEntries);
    const now = await this.trial.lab('readCounters');
    const least = Math.min(...counters.map(({ index, rate }) => now[index].value + 2 * rate));
    for (const limit of ladder(this.trial.budget, [numbers], least, perEntry)) {
      const stopped = await this.#tryLimit(counters, limit);
      if (stopped.length === 0) continue;
      for (const at of stopped) this.caps.set(at, Math.round(limit / perEntry));
      // Other containers of the group may have other limits, or none.
      const rest = counters.filter(
        ({ index }) => !this.#found.some((cap) => cap.counters.some((each) => each.index === index)),
      );
      if (rest.length > 0 && this.#open.length > 0) await this.#tryCounters(rest, numbers);
      else for (const { index } of rest) await this.trial.lab('release', index);
      return;
    }
    for (const { index } of counters) await this.trial.lab('release', index);
  }

  /** Resolves to the containers that gained less than before. The gauges that stopped with them are left as they are. */
  async #tryLimit(counters: Rising[], limit: number): Promise<number[]> {
    const { trial } = this;
    const [before, errors] = [await trial.lab('read'), await trial.lab('errors')];
    const pushed = await this.#push(counters, limit);
    if (pushed.length === 0) return [];
    const after = await trial.add(trial.budget.crossingEntries);
    const now = await trial.lab('readCounters');
    const held = pushed.filter(({ index, rate }) => counters.length === 1 || now[index].value < limit + rate);
    const isFlushed = (at: number): boolean => hasDropped(before[at], after[at], 0.5);
    const isWritten = this.#open.some((at) => isFlushed(at) || after[at].writes > before[at].writes);
    // Code that threw before it came to the write has not shown a limit.
    if (!isWritten && (await trial.lab('errors')) > errors) {
      for (const at of this.#open) this.broken.add(at);
      return [];
    }
    const slowed = this.#open.filter((at) => gain(before[at], after[at]) < (this.gains.get(at) ?? 0));
    const stopped = held.length > 0 ? slowed : [];
    for (const { receiver = -1 } of pushed)
      if (this.#open.includes(receiver) && !stopped.includes(receiver))
        this.passed.set(receiver, Math.max(limit, this.passed.get(receiver) ?? 0));
    const flushes = held.some(({ index }) => now[index].value < limit / 2) || stopped.some(isFlushed);
    if (stopped.length > 0) this.#found.push({ counters: held, limit, flushes });
    return stopped;
  }

  /** Resolves to the gauges that could be set. A frozen array's cannot. */
  async #push(counters: Rising[], limit: number): Promise<Rising[]> {
    const pushed: Rising[] = [];
    for (const counter of counters)
      if (await this.trial.lab('push', counter.index, limit - Math.ceil(counter.rate))) pushed.push(counter);
    return pushed;
  }
}
