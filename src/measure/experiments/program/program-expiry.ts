// The expiry experiment on a program. It also weighs memory, races sweepers, and fills the containers a second time.
import { sleep } from '../../../runtime/event-loop.js';
import type { ContainerReading } from '../../../runtime/experiments/container-lab.js';
import { lastOf } from '../../../verdict/readings.js';
import { searchLifetimes } from '../expiry.js';
import { sizeAt, type Trial } from '../trial.js';
import type { SweepOnUse } from './sweep-on-use.js';
import { beingSwept, fillForRace, raceSweepers } from './sweeper-pace.js';

export interface ExpiryScope {
  containers: number[];
  /** The containers that hold only numbers and have a sweeper. A cache reuses such a table, and does not shrink it. */
  slots: number[];
  /** The bytes held by a suspect that has no container to count. */
  heldBytes: number | undefined;
  /** A longer lifetime is not worth trying. */
  longestMs: number;
  hasSweeper: boolean;
  /** The containers of a suspect beside which nothing else grows. Only then does a count of all objects say anything. */
  alone?: number[];
}

export interface Expiries {
  /** For each receiver, the time after which it had lost its entries. */
  lifetimes: Map<number, number>;
  /** The time after which memory as a whole had fallen. */
  memoryMs?: number;
  /** Some container lost entries, if only a few. */
  lostEntries?: boolean;
  /** The containers that gain entries faster than their sweeper removes them. */
  outrun: number[];
  /** The containers whose sweeper only just kept up. */
  tied: number[];
  /** The containers in which some entries expire and others stay. */
  partly: number[];
  /** The most that memory fell by. */
  freedBytes: number;
  triedMs: number;
  /** Entries went, and yet each left objects behind. */
  leavesObjects?: boolean;
  /** Entries went, and the objects could not be counted to see whether they left any behind. */
  isUncounted?: boolean;
}

/** A cache may keep the time that it last read for a millisecond, and its timers would then find nothing due. */
const PAUSE_MS = 2;
/** Each step is a little longer, so that what lives exactly that long has gone. */
const OVER = 1.02;
/** A container has expired when it is down to this share. Whether any of its entries stay for good is seen afterwards. */
const LEFT_SHARE = { atStep: 0.5, atEnd: 0.8 };
/** Caches that expire were seen to free 88% or more. The rest is tables that do not shrink. */
export const FREED_SHARE = 0.75;
/** The second filling adds, as far as time allows, at least `entries`, and enough for `staying` of them to stay. */
const SECOND_FILLING = { entries: 400, staying: 8, ms: 400, least: 30 };

/** This many new entries are timed, if that takes no longer than `ms`. Each step of time adds up to three more. */
const NEW_ENTRIES = { count: 24, ms: 3000 };

/** Memory is at rest when a collection frees less than this. */
const RESTING = { bytes: 10e3, collections: 4 };
/** How many entries three skips of time add. */
const DRAIN_ENTRIES = 9;
/** `fetch` keeps a finished request's timer until a tick of its own, twice a second. */
const REST_MS = 1100;

/** A table reuses its slots when so many entries have not made it longer. */
const REUSED_ENTRIES = 24;

const isIdle = (after: ContainerReading, before: ContainerReading): boolean =>
  after.writes === before.writes && after.size === before.size;

export class ProgramExpiry {
  readonly found: Expiries = { lifetimes: new Map(), outrun: [], tied: [], partly: [], triedMs: 0, freedBytes: 0 };
  readonly #steps: number[];
  #sweepsSlowly = false;

  constructor(
    private readonly trial: Trial,
    private readonly perEntry: number,
    private readonly onUse: SweepOnUse,
    private readonly scope: ExpiryScope,
  ) {
    this.#steps = trial.budget.lifetimesMs;
  }

  async run(): Promise<void> {
    const { trial, found, onUse } = this;
    await trial.lab('quickenArrays');
    const bytes = await this.#restingBytes();
    const start = await trial.lab('read');
    const lifetimes = await this.#lifetimes(bytes, start);
    const used = await this.#lifetimesOnUse(
      this.scope.containers.filter((at) => !lifetimes.has(at) && ![...found.outrun, ...found.tied].includes(at)),
    );
    const longestMs = Math.max(...lifetimes.values(), ...used.values());
    if (lifetimes.size + used.size === 0) return;
    const countsObjects = this.scope.alone?.every((at) => lifetimes.has(at) || used.has(at)) === true;
    const keeping = await this.#keeping(start, countsObjects, async () => {
      for (const times of [1, 2, 10]) await this.#skip(times * longestMs);
      await (used.size > 0 ? onUse.drain([...used.keys()], longestMs) : this.#swept());
    });
    found.freedBytes = Math.max(found.freedBytes, bytes - (await trial.collect()));
    for (const [at, ms] of [...lifetimes, ...used])
      if (keeping(at)) found.partly.push(at);
      else found.lifetimes.set(at, ms);
    const timed = [...found.lifetimes.keys()].filter((at) => lifetimes.has(at));
    // The iterations that the user has allowed go to the test for a cap first.
    const hasRoom = trial.iterationsLeft === Number.POSITIVE_INFINITY;
    if (timed.length > 0 && hasRoom) await trial.attempt(NEW_ENTRIES.ms, () => this.#timeNewEntries(timed));
  }

  /** The entries of the first search had aged during the measurement, so new ones are timed from the same step on. */
  async #timeNewEntries(timed: number[]): Promise<void> {
    const { trial, found } = this;
    const empty = await trial.lab('read');
    const filled = await trial.run(NEW_ENTRIES.count * this.perEntry);
    const gained = (at: number): number => sizeAt(filled, at) - sizeAt(empty, at);
    const containers = timed.filter((at) => gained(at) > 0);
    const leastMs = Math.min(...containers.map((at) => found.lifetimes.get(at) ?? 0));
    const lifetimes = new Map<number, number>();
    let last = filled;
    const search = {
      containers,
      lifetimes,
      stepsMs: this.#steps.filter((ms) => ms >= leastMs),
      takesEveryStep: true,
      take: (ms: number) => this.#skip(ms * OVER).then((readings) => (this.#sweepsSlowly ? this.#swept() : readings)),
      hasExpired: (at: number, readings: ContainerReading[]) =>
        sizeAt(last, at) - sizeAt(readings, at) >= gained(at) / 3,
    };
    for await (const { readings } of searchLifetimes(trial, this.perEntry, search)) {
      for (const [at, ms] of lifetimes) found.lifetimes.set(at, ms);
      if (lifetimes.size === containers.length) break;
      last = readings;
    }
  }

  /** V8 frees some of its own data only after several collections, which must not be taken for entries that expire. */
  async #restingBytes(): Promise<number> {
    let bytes = await this.trial.collect();
    for (let left = this.scope.heldBytes ? RESTING.collections : 0; left > 0; left--) {
      const before = bytes;
      bytes = await this.trial.collect();
      if (before - bytes < RESTING.bytes) break;
    }
    return bytes;
  }

  /** Resolves to the lifetime of each container's entries. `bytes` is the memory in use at the start. */
  async #lifetimes(bytes: number, before: ContainerReading[]): Promise<Map<number, number>> {
    const { trial, found } = this;
    const { containers, heldBytes, longestMs } = this.scope;
    const lifetimes = new Map<number, number>();
    const firstLoss = new Map<number, number>();
    const hasExpired = (at: number, readings: ContainerReading[]): boolean =>
      sizeAt(readings, at) <= sizeAt(before, at) * LEFT_SHARE.atStep;
    let last = before;
    const take = async (skippedMs: number, ms: number): Promise<ContainerReading[]> => {
      let readings = await this.#skip(skippedMs * OVER);
      found.triedMs = ms;
      // A container that is no longer written to may have been replaced, and has its entries until it is collected.
      const replaced = containers.some((at) => !lifetimes.has(at) && isIdle(readings[at], last[at]));
      if (replaced || heldBytes !== undefined) {
        found.freedBytes = Math.max(found.freedBytes, bytes - (await trial.collect()));
        if (found.freedBytes >= (heldBytes ?? Number.POSITIVE_INFINITY) * FREED_SHARE) found.memoryMs ??= ms;
        readings = await trial.lab('read');
      }
      const still = this.scope.slots.filter((at) => !lifetimes.has(at) && readings[at].size === last[at].size);
      if (still.length > 0) readings = await trial.run(REUSED_ENTRIES * this.perEntry);
      for (const at of still) if (readings[at].size === last[at].size) lifetimes.set(at, ms);
      return readings;
    };
    const search = { containers, lifetimes, stepsMs: this.#steps, longestMs, take, hasExpired };
    for await (const { ms, readings } of searchLifetimes(trial, this.perEntry, search)) {
      for (const at of containers)
        if (!firstLoss.has(at) && sizeAt(readings, at) < sizeAt(last, at)) firstLoss.set(at, ms);
      last = readings;
      found.lostEntries = firstLoss.size > 0;
      if (lifetimes.size === containers.length && (heldBytes === undefined || found.memoryMs)) break;
      const left = containers.filter((at) => !lifetimes.has(at));
      if (!this.#sweepsSlowly || left.length === 0 || (await beingSwept(trial, left)).length < left.length) continue;
      // All entries are made overdue at once, so that the sweeper has a backlog on which to show its pace.
      for (const at of left) if (!firstLoss.has(at)) firstLoss.set(at, ms);
      last = await this.#skip(lastOf(this.#steps) - ms);
      [found.triedMs, found.lostEntries] = [lastOf(this.#steps), true];
      break;
    }
    // A sweeper that had been at work all along has emptied them while the load stood still, and needs a new backlog.
    if (this.#sweepsSlowly && lifetimes.size > 0) {
      await fillForRace(trial);
      await this.#skip(lastOf(this.#steps));
    }
    const raced = containers.filter((at) => this.#sweepsSlowly || !lifetimes.has(at));
    if (this.scope.hasSweeper && raced.length > 0) Object.assign(found, await raceSweepers(trial, raced));
    for (const at of [...found.outrun, ...found.tied]) {
      lifetimes.delete(at);
      firstLoss.delete(at);
    }
    if ([...firstLoss.keys()].some((at) => !lifetimes.has(at))) last = await this.#swept();
    // Whether those that are left are a share of all entries, or only some old ones, is seen in a second filling.
    const hasLost = (at: number): boolean => sizeAt(last, at) <= sizeAt(before, at) * LEFT_SHARE.atEnd;
    for (const [at, ms] of firstLoss) if (!lifetimes.has(at) && hasLost(at)) lifetimes.set(at, ms);
    return lifetimes;
  }

  /** Finds lifetimes for the containers that keep overdue entries until more use of the program sweeps them. */
  async #lifetimesOnUse(kept: number[]): Promise<Map<number, number>> {
    const swept = kept.length > 0 ? await this.onUse.waitForLoss(kept) : [];
    // A container that loses entries again while the clock stands still does not expire them by time.
    if (swept.length === 0 || (await this.onUse.waitForLoss(swept)).length > 0) return new Map();
    for (const [step, ms] of this.#steps.entries()) {
      await this.#skip((ms - (this.#steps[step - 1] ?? 0)) * OVER);
      if ((await this.onUse.waitForLoss(swept)).length > 0) return new Map(swept.map((at) => [at, ms]));
    }
    return new Map();
  }

  /** Resolves to a test of whether a container has more entries left after a second filling than after the first. */
  async #keeping(
    start: ContainerReading[],
    countsObjects: boolean,
    expire: () => Promise<void>,
  ): Promise<(at: number) => boolean> {
    const { trial } = this;
    const drain = async (): Promise<ContainerReading[]> => {
      await expire();
      return trial.readCollected();
    };
    const first = await drain();
    // What has stayed may be a share of all entries, or a few that were there from the start.
    const shares = this.scope.containers.map((at) => (sizeAt(first, at) - DRAIN_ENTRIES) / sizeAt(start, at));
    const entries = Math.max(
      SECOND_FILLING.entries,
      ...shares.map((share) => (share > 0 ? SECOND_FILLING.staying / share : 0)),
    );
    const fitting = Math.max(SECOND_FILLING.least, Math.floor(SECOND_FILLING.ms / trial.pacer.msPerIteration));
    let second = first;
    const count = async (): Promise<number> => (countsObjects ? trial.countObjects() : 0);
    const leavesObjects = async (restMs: number): Promise<boolean> => {
      await sleep(restMs);
      const objects = await count();
      const room = Math.max(0, Math.floor((trial.iterationsLeft - DRAIN_ENTRIES * this.perEntry) / 2));
      const iterations = Math.floor(Math.min(entries * this.perEntry, fitting, room));
      await trial.run(iterations);
      second = await drain();
      await sleep(restMs);
      const gained = (await count()) - objects;
      this.found.isUncounted = Number.isNaN(gained);
      return gained >= Math.max(SECOND_FILLING.least, iterations / this.perEntry);
    };
    // A single gain may be a pool that has opened a connection, or requests that a client has not yet let go of.
    const hasRoom = (): boolean => trial.iterationsLeft >= (2 * SECOND_FILLING.least + DRAIN_ENTRIES) * this.perEntry;
    this.found.leavesObjects = (await leavesObjects(0)) && (!hasRoom() || (await leavesObjects(REST_MS)));
    // A queue that empties its slots, and neither drops nor reuses them, has one more for each entry that it ever had.
    const keepsSlots = (at: number): boolean => {
      const [was = 0, is = 0, willBe = 0] = [start, first, second].map((readings) => readings[at].slots);
      return is >= was && willBe - is >= SECOND_FILLING.least + this.onUse.slack;
    };
    return (at) => keepsSlots(at) || sizeAt(second, at) > sizeAt(first, at) + 1 + this.onUse.slack;
  }

  async #skip(ms: number): Promise<ContainerReading[]> {
    const { trial } = this;
    // A scheduler drops a run that it finds itself late for, so the first timer is fired on time.
    const dueMs = (await trial.lab('nextDueMs')) ?? ms;
    for (const part of dueMs < ms ? [dueMs, ms - dueMs] : [ms]) {
      await trial.lab('moveClock', part);
      await sleep(PAUSE_MS);
      // A timer that each use puts off, such as a pool's idle timeout, never fires under load.
      await trial.run(this.perEntry);
      const wasAsync = await trial.lab('skipTime', 0, this.scope.hasSweeper);
      this.#sweepsSlowly ||= wasAsync && this.scope.hasSweeper;
      await sleep(PAUSE_MS);
    }
    return trial.run(this.perEntry);
  }

  /** A sweeper may wait for something at each entry. It is given time for as long as entries go. */
  async #swept(): Promise<ContainerReading[]> {
    const containers = this.scope.containers.filter((at) => !this.found.outrun.includes(at));
    while ((await beingSwept(this.trial, containers)).length > 0);
    return this.trial.run(0);
  }
}
