// Does a container have a limit? As in a program, each number that rises with its entries is set to just under each
// number that could be a limit. But a page can afford only a few such trials, so snapshots confirm what one shows.
import type { ContainerReading, PageCounter } from '../agent-calls.js';
import { CONFIRMING, type PageTrial } from './page-trial.js';

interface Rising extends PageCounter {
  index: number;
  /** What it gains with each entry. */
  step: number;
}

/** Gauges that are set together, and the limit at which a container stopped. */
interface Cap {
  counters: Rising[];
  limit: number;
  /** It let go of most of its entries at once, and will fill again. */
  flushes: boolean;
}

/** Every gauge goes to this many entries. A number that the page has is tried up to `most`. */
export const ENTRIES = { always: 10_000, most: 100_000 };
const MAX_LIMITS = 4;
const MAX_COUNTERS = 3;
/** Only the order of the trials goes by these. */
const LIMIT_NAME = /max|limit|cap/i;
const COUNT_NAME = /size|count|total|bytes|length|used|weight|entries/i;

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
    const [before, first] = [await trial.lab('read'), await trial.lab('readCounters')];
    const after = await trial.run(2);
    const counters = (await trial.lab('readCounters')).map(
      (counter, index): Rising => ({ ...counter, index, step: (counter.value - first[index]?.value) / 2 }),
    );
    for (const at of this.containers)
      if (gain(before[at], after[at]) > 0) this.gains.set(at, gain(before[at], after[at]));

    const constants = counters.filter(({ step, isCollection }) => step === 0 && !isCollection);
    const numbers = [
      ...constants.filter(({ name }) => LIMIT_NAME.test(name)).map(({ value }) => value),
      ...constants.filter(({ isCompared }) => isCompared).map(({ value }) => value),
      ...(await trial.lab('literals')),
    ];
    const rising = counters.filter(({ step }) => step > 0);
    const numeric = rising
      .filter(({ isCollection, isCompared, name }) => !isCollection && (isCompared || COUNT_NAME.test(name)))
      .sort((a, b) => Number(COUNT_NAME.test(b.name)) - Number(COUNT_NAME.test(a.name)));
    const sizes = rising.filter(({ isCollection }) => isCollection);
    for (const group of [sizes, ...numeric.slice(0, MAX_COUNTERS).map((each) => [each])]) {
      if (group.length > 0 && this.#open.length > 0) await this.#tryCounters(group, numbers);
    }
  }

  /** Runs on with each container at the limit that was found for it. */
  async runAtLimits(): Promise<void> {
    const flushing = this.#found.filter(({ flushes }) => flushes);
    await this.trial.run(flushing.length > 0 ? CONFIRMING - 2 : CONFIRMING);
    for (const { counters, limit } of flushing) await this.#push(counters, limit);
    if (flushing.length > 0) await this.trial.run(2);
  }

  get #open(): number[] {
    return [...this.gains.keys()].filter((at) => !this.caps.has(at));
  }

  async #tryCounters(counters: Rising[], numbers: number[]): Promise<void> {
    const [{ isCollection, step }] = counters;
    const perEntry = isCollection ? 1 : step / (Math.max(...this.gains.values()) / 2);
    const now = await this.trial.lab('readCounters');
    const least = Math.min(...counters.map(({ index, step }) => now[index].value + 2 * step));
    const named = [...new Set(numbers)].filter((limit) => limit > least && limit <= ENTRIES.most * perEntry);
    const limits = [...named.slice(0, MAX_LIMITS), ENTRIES.always * perEntry].sort((a, b) => a - b);
    for (const limit of limits) {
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
    const after = await trial.run(2);
    const now = await trial.lab('readCounters');
    const held = pushed.filter(({ index, step }) => counters.length === 1 || now[index].value < limit + step);
    const { uncaught, logged } = await trial.lab('errors');
    const hasDropped = (at: number): boolean => (after[at].size ?? 0) < (before[at].size ?? 0) / 2;
    const isWritten = this.#open.some((at) => hasDropped(at) || after[at].writes > before[at].writes);
    // Code that threw before it came to the write has not shown a limit.
    if (!isWritten && uncaught + logged > errors.uncaught + errors.logged) {
      for (const at of this.#open) this.broken.add(at);
      return [];
    }
    const slowed = this.#open.filter((at) => gain(before[at], after[at]) < (this.gains.get(at) ?? 0));
    const stopped = held.length > 0 ? slowed : [];
    for (const { receiver } of pushed)
      if (this.#open.includes(receiver) && !stopped.includes(receiver))
        this.passed.set(receiver, Math.max(limit, this.passed.get(receiver) ?? 0));
    const flushes = held.some(({ index }) => now[index].value < limit / 2) || stopped.some(hasDropped);
    if (stopped.length > 0) this.#found.push({ counters: held, limit, flushes });
    return stopped;
  }

  /** Resolves to the gauges that could be set. A frozen array's cannot. */
  async #push(counters: Rising[], limit: number): Promise<Rising[]> {
    const pushed: Rising[] = [];
    for (const counter of counters)
      if (await this.trial.lab('push', counter.index, limit - Math.ceil(counter.step))) pushed.push(counter);
    return pushed;
  }
}

const gain = (from: ContainerReading | undefined, to: ContainerReading | undefined): number =>
  (to?.size ?? 0) - (from?.size ?? 0);
