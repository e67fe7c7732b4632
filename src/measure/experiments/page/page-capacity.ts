// The capacity experiment on a page. It can afford few trials, so all sizes are set together, each limit is crossed only
// once, and snapshots confirm what that shows.
import type { ContainerReading } from '../../../runtime/experiments/container-lab.js';
import { lastOf } from '../../../verdict/readings.js';
import { CapacityExperiment, COUNT_NAME, type Crossing, hasHalved, type Rising } from '../capacity.js';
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
  const experiment = new PageCapacity(trial, trial.perEntry);
  await experiment.run(containers);
  const { caps, tried, threwAt } = experiment.found;
  for (const { containers, outcome } of targets) {
    const uncapped = containers.filter((at) => experiment.rates.has(at) && !caps.has(at));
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

class PageCapacity extends CapacityExperiment<PageTrial> {
  protected readonly passesOverUnset = true;
  readonly #stops: Cap[] = [];

  async run(containers: number[]): Promise<void> {
    const { trial } = this;
    const { rising, constants, literals } = await this.survey(containers);
    const numbers = [
      ...constants.filter(({ name }) => LIMIT_NAME.test(name)).map(({ value }) => value),
      ...constants.filter(({ isCompared }) => isCompared).map(({ value }) => value),
      ...literals,
    ];
    const numeric = rising
      .filter(({ isCollection, isCompared, name }) => !isCollection && (isCompared || COUNT_NAME.test(name)))
      .sort((a, b) => Number(COUNT_NAME.test(b.name)) - Number(COUNT_NAME.test(a.name)));
    const sizes = rising.filter(({ isCollection }) => isCollection);
    for (const group of [sizes, ...numeric.slice(0, trial.budget.counters).map((each) => [each])]) {
      if (group.length > 0 && this.open.length > 0) await this.#tryCounters(group, numbers);
    }
  }

  /** Runs on with each container at the limit that was found for it. */
  async runAtLimits(): Promise<void> {
    const { crossingEntries } = this.trial.budget;
    const flushing = this.#stops.filter(({ flushes }) => flushes);
    await this.trial.add(this.trial.budget.confirmingEntries - (flushing.length > 0 ? crossingEntries : 0));
    for (const { counters, limit } of flushing) await this.push(counters, limit);
    if (flushing.length > 0) await this.trial.add(crossingEntries);
  }

  /** What a counter gains with each entry of the fastest container. A collection's size counts its own entries. */
  #weightOf({ isCollection, rate }: Rising): number {
    return isCollection ? 1 : rate / Math.max(...this.rates.values());
  }

  async #tryCounters(counters: Rising[], numbers: number[]): Promise<void> {
    const [now, stops] = [await this.trial.lab('readCounters'), this.#stops.length];
    const least = Math.min(...counters.map(({ index, stride }) => now[index].value + 2 * stride));
    await this.climb(counters, this.ladder([numbers], least, this.#weightOf(counters[0])));
    // The counters that stopped with a container stay as they are. The others may have other limits, or none.
    const rest = counters.filter((counter) => !this.#stops.some((cap) => cap.counters.includes(counter)));
    if (this.#stops.length > stops && rest.length > 0 && this.open.length > 0) await this.#tryCounters(rest, numbers);
    else for (const { index } of rest) await this.trial.lab('release', index);
  }

  protected justUnder({ stride }: Rising, limit: number): number {
    return limit - Math.ceil(stride);
  }

  protected cross(): Promise<ContainerReading[]> {
    return this.trial.run(this.crossing);
  }

  protected async judge({ pushed, limit, before, after, slowed }: Crossing, counters: Rising[]): Promise<boolean> {
    const now = await this.trial.lab('readCounters');
    const held = pushed.filter(({ index, stride }) => counters.length === 1 || now[index].value < limit + stride);
    const stopped = held.length > 0 ? slowed : [];
    for (const at of stopped) this.found.caps.set(at, Math.round(limit / this.#weightOf(counters[0])));
    for (const { receiver = -1 } of pushed) if (this.open.includes(receiver)) this.noteTried(receiver, limit);
    const flushes =
      held.some(({ index }) => now[index].value < limit / 2) || stopped.some((at) => hasHalved(before[at], after[at]));
    if (stopped.length > 0) this.#stops.push({ counters: held, limit, flushes });
    return true;
  }
}
