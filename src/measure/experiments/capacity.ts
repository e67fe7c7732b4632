// Tests whether a container has a limit. Each number that rises with its entries is set to just under each number that
// could be a limit, and the program runs on. Only what it then does is evidence, because a name proves nothing.
import type { ContainerReading } from '../../runtime/experiments/container-lab.js';
import {
  ascending,
  COUNT_NAME,
  evicts,
  gain,
  hasDropped,
  isConstant,
  ladder,
  noCapacities,
  type Rising,
  withRates,
} from './capacities.js';
import { type Trial, TrialEnded } from './trial.js';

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

export class CapacityExperiment {
  readonly found = noCapacities();
  /** What each receiver gains in an iteration. */
  readonly rates = new Map<number, number>();
  #start: ContainerReading[] = [];
  /** How many iterations cross a limit, and how many confirm it. */
  readonly #crossing: number;
  readonly #confirming: number;

  /** `measured` has what each container gained in an iteration. `perEntry` iterations add an entry to the slowest. */
  constructor(
    private readonly trial: Trial,
    private readonly measured: Map<number, number>,
    private readonly perEntry: number,
    private readonly scope: CapacityScope,
  ) {
    this.#crossing = trial.budget.crossingEntries * perEntry;
    this.#confirming = trial.budget.confirmingEntries * perEntry;
  }

  get #open(): number[] {
    return [...this.rates.keys()].filter((at) => !this.found.caps.has(at));
  }

  async run(): Promise<void> {
    const { trial } = this;
    const length = this.#crossing;
    await trial.lab('catchWrites', true);
    await trial.run(2 * this.perEntry);
    const { literals, removes } = await trial.lab('findCounters');
    const readings = [await trial.lab('read')];
    const counters = [await trial.lab('readCounters')];
    for (const _ of [1, 2]) {
      readings.push(await trial.run(length));
      counters.push(await trial.lab('readCounters'));
    }
    this.#start = readings[2];
    for (const at of this.measured.keys()) {
      const [first, second, third] = readings.map((reading) => reading[at]);
      if (gain(first, second) > 0 && gain(second, third) > 0) this.rates.set(at, gain(first, third) / (2 * length));
    }
    const all = withRates(counters[0], counters[2], 2 * length);
    const constants = all.filter(isConstant).map(({ value }) => value);
    await trial.lab('quickenArrays');
    await this.#findFull(readings[1], readings[2]);
    const rising = all.filter(
      ({ index, value }) => counters[0][index].value < counters[1][index].value && counters[1][index].value < value,
    );
    for (const counter of rising
      .sort((a, b) => this.#rank(a) - this.#rank(b))
      .slice(0, trial.budget.counters + this.measured.size)) {
      if (this.#open.length > 0) await this.#tryCounter(counter, constants, literals);
    }
    await trial.attempt(trial.budget.fillingMs, async () => {
      await this.#fillSlots(readings[0]);
      // A window that slides by key reads no usage counter, so its limit has to be reached with real entries.
      const size = rising.find(({ receiver }) => receiver !== undefined && this.#open.includes(receiver));
      if (!size || !removes) return;
      for (const limit of ascending([...constants, ...literals]))
        if (limit > size.value && this.#open.length > 0) await this.#fill(size, limit);
    });
  }

  /** Puts a cache's likeliest measure first, and a weight before a possible index, which breaks the cache when set. */
  #rank({ isCollection, receiver, name, value, rate }: Rising): number {
    const isOwnCount = !isCollection && this.#open.some((at) => this.#start[at].size === value);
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

  async #tryCounter(counter: Rising, constants: number[], literals: number[]): Promise<void> {
    const { trial, found } = this;
    const step = Math.max(1, Math.round(counter.rate * this.perEntry));
    const perEntry = counter.rate / Math.max(...this.rates.values());
    const { value } = (await trial.lab('readCounters'))[counter.index];
    const limits = ladder(
      trial.budget,
      [constants, literals].map(ascending),
      value + step,
      perEntry,
      this.scope.mostEntries,
    );

    const caps = found.caps.size;
    let [reached, trying] = [false, 0];
    const ended = await trial.attempt(Number.POSITIVE_INFINITY, async () => {
      // Some code cannot bear a feigned size at all, such as a loop over an array that now has holes.
      if (!(await trial.lab('push', counter.index, value + 2))) return;
      await trial.run(this.perEntry);
      for (trying of limits) {
        reached = true;
        if (!(await this.#tryLimit(counter, trying, step)) || found.caps.size > caps) return;
      }
    });
    if (ended !== 'threw') found.cutShort ??= ended;
    // A counter that has led to a limit stays where it was put for now: the program has since acted on it.
    if (found.caps.size === caps || counter.receiver !== undefined)
      await trial.attempt(Number.POSITIVE_INFINITY, () => trial.lab('release', counter.index, ended === 'threw'));
    if (ended !== 'threw' || !reached) return;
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
    const iterations = Math.ceil(distance) + this.#crossing;
    const crossed = await trial.runLong(iterations);
    const length = this.#confirming;
    const after = await trial.run(length);
    for (const at of this.#open) {
      const [rate, size] = [this.rates.get(at) ?? 0, after[at].size ?? 0];
      const isFull = gain(crossed[at], after[at]) <= rate * length * 0.1 && evicts(crossed[at], after[at]);
      if (isFull || hasDropped(before[at], after[at]))
        found.caps.set(at, isFull ? size : Math.round((before[at].size ?? 0) + rate * iterations));
      else found.tried.set(at, Math.max(found.tried.get(at) ?? 0, size));
    }
  }

  /** Resolves to whether the usage counter could be set, and then rose to the limit. */
  async #tryLimit(counter: Rising, limit: number, step: number): Promise<boolean> {
    const { trial, found } = this;
    const length = this.#crossing;
    const entriesAt = (at: number): number =>
      (this.#start[at].size ?? 0) + ((limit - counter.value) / counter.rate) * (this.rates.get(at) ?? 0);
    const before = await trial.lab('read');
    // The counter gets a value that it would really pass through, since the program may test for one that it skips.
    const pushed = limit - step - ((limit - counter.value) % step);
    if (!(await trial.lab('push', counter.index, pushed))) return false;
    const caps = found.caps.size;
    const isShort = async (): Promise<boolean> => {
      const { value } = (await trial.lab('readCounters'))[counter.index];
      return value >= pushed && value < limit;
    };
    let after = await this.#runAndSweep(length);
    // One worker of several gets its share of the load unevenly.
    for (let left = MAX_WAITS; left > 0 && (await isShort()); left--) after = await this.#runAndSweep(length);
    const wasShort = await isShort();
    const slowed = this.#open.filter((at) => gain(before[at], after[at]) < 0.8 * (this.rates.get(at) ?? 0) * length);
    for (const [at, generations] of slowed.length > 0
      ? await this.#confirm(counter, pushed, slowed, before, after)
      : [])
      found.caps.set(at, Math.round(entriesAt(at) * generations));
    // A number that has stopped rising by itself, while the containers go on, is not their measure.
    if (wasShort && found.caps.size === caps && this.#open.every((at) => gain(before[at], after[at]) <= 0))
      throw new TrialEnded('unused');
    if (wasShort) return false;
    for (const at of this.#open) found.tried.set(at, Math.max(found.tried.get(at) ?? 0, entriesAt(at)));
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
  async #confirm(
    counter: Rising,
    pushed: number,
    slowed: number[],
    before: ContainerReading[],
    crossed: ContainerReading[],
  ): Promise<Map<number, number>> {
    const { trial } = this;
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
      if (await trial.lab('push', counter.index, pushed)) await this.#runAndSweep(this.#crossing);
    const idle = stopped.filter((at) => !bounded.has(at));
    if (idle.length === 0) return bounded;
    if (bounded.size > 0) for (const at of idle) this.found.still.add(at);

    const isSame =
      counter.receiver !== undefined && (await trial.lab('readCounters'))[counter.index].receiver === counter.receiver;
    for (let generation = 2; generation <= MAX_GENERATIONS; generation++) {
      // Another container may have taken its place. It is bounded if it is let go when that one is full in turn.
      if (!(await trial.lab('push', counter.index, pushed))) break;
      await trial.run(this.#crossing);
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
