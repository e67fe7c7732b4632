// Tests whether a page's container has a limit. A page can afford few trials, so all sizes are set together, each
// limit is crossed only once, and snapshots confirm what that shows.

import { lastOf } from '../../../verdict/readings.js';
import {
  COUNT_NAME,
  gain,
  hasDropped,
  isConstant,
  ladder,
  noCapacities,
  type Rising,
  withRates,
} from '../capacities.js';
import type { Target } from '../targets.js';
import type { PageTrial } from './page-trial.js';

/** Usage counters that are set together, and the limit at which a container stopped. */
interface Cap {
  counters: Rising[];
  limit: number;
  /** The container let go of most of its entries at once, and will fill again. */
  flushes: boolean;
}

/** Names decide only the order in which numbers are tried. */
const LIMIT_NAME = /max|limit|cap/i;

export async function testCapacity(trial: PageTrial, targets: Target[]): Promise<void> {
  const containers = targets.flatMap((target) => target.containers);
  if (containers.length === 0) return;
  const experiment = new PageCapacity(trial, containers);
  await experiment.run();
  const { caps, tried, threwAt } = experiment.found;
  for (const { containers, outcome } of targets) {
    const uncapped = containers.filter((at) => experiment.gains.has(at) && !caps.has(at));
    const entries = Math.min(lastOf(trial.budget.rungs), ...uncapped.map((at) => tried.get(at) ?? 0));
    if (uncapped.length > 0 && entries > 0) outcome.tried = { ...outcome.tried, entries };
    if (uncapped.some((at) => threwAt.has(at))) outcome.unfinished = 'the page threw when it was made to look full';
  }
  if (caps.size === 0) return;
  for (const { containers, outcome } of await trial.flatDuring(targets, () => experiment.runAtLimits())) {
    // Whatever the cached views hold in turn, such as their timers, stops growing with them.
    const [entries] = [...containers.flatMap((at) => caps.get(at) ?? []), ...caps.values()];
    outcome.limit = { kind: 'capacity', entries };
    delete outcome.unfinished;
  }
}

class PageCapacity {
  readonly found = noCapacities();
  /** The receivers that were seen to grow, each with what it gains in one crossing. */
  readonly gains = new Map<number, number>();
  readonly #stops: Cap[] = [];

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
    const flushing = this.#stops.filter(({ flushes }) => flushes);
    await this.trial.add(this.trial.budget.confirmingEntries - (flushing.length > 0 ? crossingEntries : 0));
    for (const { counters, limit } of flushing) await this.#push(counters, limit);
    if (flushing.length > 0) await this.trial.add(crossingEntries);
  }

  get #open(): number[] {
    return [...this.gains.keys()].filter((at) => !this.found.caps.has(at));
  }

  async #tryCounters(counters: Rising[], numbers: number[]): Promise<void> {
    const [{ isCollection, rate }] = counters;
    const perEntry = isCollection ? 1 : rate / (Math.max(...this.gains.values()) / this.trial.budget.crossingEntries);
    const now = await this.trial.lab('readCounters');
    const least = Math.min(...counters.map(({ index, rate }) => now[index].value + 2 * rate));
    for (const limit of ladder(this.trial.budget, [numbers], least, perEntry)) {
      const stopped = await this.#tryLimit(counters, limit);
      if (stopped.length === 0) continue;
      for (const at of stopped) this.found.caps.set(at, Math.round(limit / perEntry));
      // Other containers of the group may have other limits, or none.
      const rest = counters.filter(
        ({ index }) => !this.#stops.some((cap) => cap.counters.some((each) => each.index === index)),
      );
      if (rest.length > 0 && this.#open.length > 0) await this.#tryCounters(rest, numbers);
      else for (const { index } of rest) await this.trial.lab('release', index);
      return;
    }
    for (const { index } of counters) await this.trial.lab('release', index);
  }

  /** Resolves to the containers that gained less than before. The counters that stopped with them stay as they are. */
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
      for (const at of this.#open) this.found.threwAt.set(at, limit);
      return [];
    }
    const slowed = this.#open.filter((at) => gain(before[at], after[at]) < (this.gains.get(at) ?? 0));
    const stopped = held.length > 0 ? slowed : [];
    for (const { receiver = -1 } of pushed)
      if (this.#open.includes(receiver) && !stopped.includes(receiver))
        this.found.tried.set(receiver, Math.max(limit, this.found.tried.get(receiver) ?? 0));
    const flushes = held.some(({ index }) => now[index].value < limit / 2) || stopped.some(isFlushed);
    if (stopped.length > 0) this.#stops.push({ counters: held, limit, flushes });
    return stopped;
  }

  /** Resolves to the usage counters that could be set. */
  async #push(counters: Rising[], limit: number): Promise<Rising[]> {
    const pushed: Rising[] = [];
    for (const counter of counters)
      if (await this.trial.lab('push', counter.index, limit - Math.ceil(counter.rate))) pushed.push(counter);
    return pushed;
  }
}
