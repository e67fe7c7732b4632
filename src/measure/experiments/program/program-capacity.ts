// The capacity experiment on a program. It can afford to try each usage counter alone, to confirm each limit by further
// runs, and to reach a limit with real entries.
import type { ContainerReading } from '../../../runtime/experiments/container-lab.js';
import { lastOf } from '../../../verdict/readings.js';
import {
  ascending,
  CapacityExperiment,
  COUNT_NAME,
  type Crossing,
  evicts,
  gain,
  hasDropped,
  type Rising,
} from '../capacity.js';
import { type Trial, TrialEnded } from '../trial.js';

export interface CapacityScope {
  /** A higher limit is not worth trying. */
  mostEntries: number;
  /** A timer may be what keeps the containers to a limit. */
  hasSweeper: boolean;
  /** The iterations of the last round that was measured. */
  lastRound: number;
}

/** How many entries are added to see that a container has stopped growing by itself. */
const FULL_ENTRIES = 24;
/** How many further runs a usage counter gets to reach the limit that it was set just under. */
const MAX_WAITS = 6;
/** A cache may keep this many generations before it lets the first go. */
const MAX_GENERATIONS = 3;

/** A cache that evicts in small batches may have passed its limit. A number from this share of its size on may be that limit. */
const REACHED_SHARE = 0.95;

const stepOf = ({ stride }: Rising): number => Math.max(1, Math.round(stride));

export class ProgramCapacity extends CapacityExperiment<Trial> {
  protected readonly passesOverUnset = false;
  #start: ContainerReading[] = [];
  /** How many iterations confirm a limit. */
  readonly #confirming: number;

  /** `measured` has what each container gained in an iteration. */
  constructor(
    trial: Trial,
    private readonly measured: Map<number, number>,
    perEntry: number,
    private readonly scope: CapacityScope,
  ) {
    super(trial, perEntry);
    this.#confirming = trial.budget.confirmingEntries * perEntry;
  }

  async run(): Promise<void> {
    const { trial } = this;
    await trial.lab('catchWrites', true);
    await trial.run(2 * this.perEntry);
    const { readings, rising, constants, literals, removes } = await this.survey([...this.measured.keys()]);
    const numbers = [constants.map(({ value }) => value), literals].map(ascending);
    this.#start = lastOf(readings);
    await trial.lab('quickenArrays');
    await this.#findFull(readings[readings.length - 2], this.#start);
    for (const counter of rising
      .sort((a, b) => this.#rank(a) - this.#rank(b))
      .slice(0, trial.budget.counters + this.measured.size)) {
      if (this.open.length > 0) await this.#tryCounter(counter, numbers);
    }
    await trial.attempt(trial.budget.fillingMs, async () => {
      await this.#fillSlots(readings[0]);
      // A window that slides by key reads no usage counter, so its limit has to be reached with real entries.
      const size = rising.find(({ receiver }) => receiver !== undefined && this.open.includes(receiver));
      if (!size || !removes) return;
      for (const limit of ascending(numbers.flat()))
        if (limit > size.value && this.open.length > 0) await this.#fill(size, limit);
    });
  }

  /** Puts a cache's likeliest measure first, and a weight before a possible index, which breaks the cache when set. */
  #rank({ isCollection, receiver, name, value, rate }: Rising): number {
    const isOwnCount = !isCollection && this.open.some((at) => this.#start[at].size === value);
    const isWeight = !isCollection && rate > 2 * Math.max(...this.rates.values());
    const isNamed = COUNT_NAME.test(name);
    return [isOwnCount && isNamed, isWeight, isOwnCount, receiver !== undefined, isNamed, true].indexOf(true);
  }

  /** Finds the containers that have filled up since they were measured: entries keep coming, and they hold no more. */
  async #findFull(before: ContainerReading[], start: ContainerReading[]): Promise<void> {
    const { trial, found } = this;
    // Entries may come in bursts, but some came in the last round.
    const length = Math.max(
      FULL_ENTRIES * this.perEntry,
      Math.min(this.scope.lastRound, Math.floor(trial.iterationsLeft / 3)),
    );
    const wereDue = (rate: number): boolean => rate * length >= trial.budget.confirmingEntries;
    const suspected = [...this.measured].filter(([at, rate]) => gain(before[at], start[at]) <= 0 && wereDue(rate));
    if (suspected.length === 0) return;
    await trial.lab('copyArrays');
    const after = await trial.run(length);
    const overwritten = await trial.lab('changedArrays');
    for (const [at] of suspected) {
      const { size, writes } = after[at];
      if (!size || gain(start[at], after[at]) > 1) continue;
      if (writes > start[at].writes || overwritten[at]) found.caps.set(at, size);
      else found.still.add(at);
    }
  }

  async #tryCounter(counter: Rising, numbers: number[][]): Promise<void> {
    const { trial, found } = this;
    const weight = counter.rate / Math.max(...this.rates.values());
    const { value } = (await trial.lab('readCounters'))[counter.index];
    const [caps, open] = [found.caps.size, this.open];
    const limits = this.ladder(numbers, value + stepOf(counter), weight, this.scope.mostEntries);
    this.trying = undefined;
    const ended = await trial.attempt(Number.POSITIVE_INFINITY, async () => {
      // Some code cannot bear a feigned size at all, such as a loop over an array that now has holes.
      if (!(await trial.lab('push', counter.index, value + 2))) return;
      await trial.run(this.perEntry);
      await this.climb([counter], limits);
    });
    // A cache evicts at any size above its limit. So if it did at the first size tried, a number just passed is the limit.
    const passed = numbers.flat().filter((limit) => limit >= value * REACHED_SHARE && limit <= value + stepOf(counter));
    if (this.trying === limits[0] && passed.length > 0)
      for (const at of open) if (found.caps.has(at)) found.caps.set(at, Math.round(Math.max(...passed) / weight));
    if (ended !== 'threw') found.cutShort ??= ended;
    // A counter that has led to a limit stays where it was put for now: the program has since acted on it.
    if (found.caps.size === caps || counter.receiver !== undefined)
      await trial.attempt(Number.POSITIVE_INFINITY, () => trial.lab('release', counter.index, ended === 'threw'));
    const { trying } = this;
    if (ended !== 'threw' || trying === undefined) return;
    const unfilled = await trial.attempt(Number.POSITIVE_INFINITY, () => this.#fill(counter, trying));
    if (unfilled && counter.receiver !== undefined) found.threwAt.set(counter.receiver, trying);
  }

  /** Adds real entries, since an eviction may need them, such as the entry that came a fixed number of keys before. */
  async #fill(counter: Rising, limit: number): Promise<void> {
    const { value } = (await this.trial.lab('readCounters'))[counter.index];
    await this.#runPast(Math.max(0, limit - value) / counter.rate);
  }

  /** An array that was made at its full length has no number that rises, and no trap sees its writes. */
  async #fillSlots(first: ContainerReading[]): Promise<void> {
    let readings = await this.trial.lab('read');
    for (const [at, rate] of this.rates) {
      const { size = 0, slots = 0 } = readings[at];
      if (this.found.caps.has(at) || slots <= size || slots !== first[at].slots) continue;
      this.found.unfilled.set(at, slots);
      await this.#runPast((slots - size) / rate);
      this.found.unfilled.delete(at);
      readings = await this.trial.lab('read');
    }
  }

  /** Runs a little more than so many iterations, and notes the containers that have stopped growing by then. */
  async #runPast(distance: number): Promise<void> {
    const { trial, found } = this;
    const before = await trial.lab('read');
    const iterations = Math.ceil(distance) + this.crossing;
    const crossed = await trial.runLong(iterations);
    const length = this.#confirming;
    const after = await trial.run(length);
    for (const at of this.open) {
      const [rate, size] = [this.rates.get(at) ?? 0, after[at].size ?? 0];
      const isFull = gain(crossed[at], after[at]) <= rate * length * 0.1 && evicts(crossed[at], after[at]);
      if (isFull || hasDropped(before[at], after[at]))
        found.caps.set(at, isFull ? size : Math.round((before[at].size ?? 0) + rate * iterations));
      else this.noteTried(at, size);
    }
  }

  /** The counter gets a value that it would really pass through, since the program may test for one that it skips. */
  protected justUnder(counter: Rising, limit: number): number {
    return limit - stepOf(counter) - ((limit - counter.value) % stepOf(counter));
  }

  async #isShort(counter: Rising, limit: number): Promise<boolean> {
    const { value } = (await this.trial.lab('readCounters'))[counter.index];
    return value >= this.justUnder(counter, limit) && value < limit;
  }

  protected async cross([counter]: Rising[], limit: number): Promise<ContainerReading[]> {
    let after = await this.#runAndSweep(this.crossing);
    // One worker of several gets its share of the load unevenly.
    for (let left = MAX_WAITS; left > 0 && (await this.#isShort(counter, limit)); left--)
      after = await this.#runAndSweep(this.crossing);
    return after;
  }

  protected async judge(crossing: Crossing, [counter]: Rising[]): Promise<boolean> {
    const { found } = this;
    const { limit, before, after, slowed } = crossing;
    const entriesAt = (at: number): number =>
      (this.#start[at].size ?? 0) + ((limit - counter.value) / counter.rate) * (this.rates.get(at) ?? 0);
    const [caps, wasShort] = [found.caps.size, await this.#isShort(counter, limit)];
    for (const [at, generations] of slowed.length > 0 ? await this.#confirm(counter, crossing) : [])
      found.caps.set(at, Math.round(entriesAt(at) * generations));
    // A number that has stopped rising by itself, while the containers go on, is not their measure.
    if (wasShort && found.caps.size === caps && this.open.every((at) => gain(before[at], after[at]) <= 0))
      throw new TrialEnded('unused');
    if (wasShort) return false;
    for (const at of this.open) this.noteTried(at, entriesAt(at));
    return true;
  }

  async #runAndSweep(iterations: number): Promise<ContainerReading[]> {
    const { trial } = this;
    if (!this.scope.hasSweeper) return trial.run(iterations);
    await trial.lab('moveClock', (await trial.lab('nextDueMs')) ?? 0);
    await trial.run(iterations);
    await trial.lab('skipTime', 0);
    return trial.run(0);
  }

  /** Resolves to the slowed containers that are bounded, each with the number of its generations. */
  async #confirm(counter: Rising, { limit, before, after: crossed, slowed }: Crossing): Promise<Map<number, number>> {
    const { trial } = this;
    const pushed = this.justUnder(counter, limit);
    const length = this.#confirming;
    const bounded = new Map<number, number>();
    const expected = (at: number): number => (this.rates.get(at) ?? 0) * length;
    await this.#runAndSweep(length);
    await trial.collect();
    const after = await trial.lab('read');
    const stopped = slowed.filter((at) => gain(crossed[at], after[at]) <= expected(at) * 0.1);
    const flushed = slowed.filter((at) => hasDropped(before[at], after[at]));
    // A container is bounded if it was emptied or replaced, or if entries keep coming and it holds no more.
    for (const at of [...flushed, ...stopped.filter((at) => evicts(crossed[at], after[at]))]) bounded.set(at, 1);
    const holding = { counter: counter.index, value: pushed };
    for (const at of bounded.keys()) if (!flushed.includes(at)) this.found.evicting.set(at, holding);
    // What was flushed may be kept until the next flush, or the one after.
    const isFlushed = flushed.some((at) => after[at].size !== undefined);
    for (let more = isFlushed ? MAX_GENERATIONS - 1 : 0; more > 0; more--)
      if (await trial.lab('push', counter.index, pushed)) await this.#runAndSweep(this.crossing);
    const idle = stopped.filter((at) => !bounded.has(at));
    if (idle.length === 0) return bounded;
    if (bounded.size > 0) for (const at of idle) this.found.still.add(at);

    const isSame =
      counter.receiver !== undefined && (await trial.lab('readCounters'))[counter.index].receiver === counter.receiver;
    for (let generation = 2; generation <= MAX_GENERATIONS; generation++) {
      // Another container may have taken its place. It is bounded if it is let go when that one is full in turn.
      if (!(await trial.lab('push', counter.index, pushed))) break;
      await trial.run(this.crossing);
      await trial.collect();
      const later = await trial.lab('read');
      for (const at of idle) if (!bounded.has(at) && hasDropped(before[at], later[at])) bounded.set(at, generation);
    }
    if (!isSame || idle.every((at) => bounded.has(at))) return bounded;
    // Otherwise the container may refuse entries when it is full, and take them again when it is not.
    await trial.lab('release', counter.index);
    const [released, resumed] = [await trial.lab('read'), await trial.run(length)];
    for (const at of idle)
      if (!bounded.has(at) && gain(released[at], resumed[at]) >= expected(at) / 2) bounded.set(at, 1);
    return bounded;
  }
}
