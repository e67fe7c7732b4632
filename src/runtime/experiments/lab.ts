import { isMainThread } from 'node:worker_threads';
import { keepBytecode } from '../memory/compiler.js';
import { asOwnWork } from '../own-work.js';
import { groupResources } from '../resources/group-resources.js';
import type { ResourceWatch } from '../resources.js';
import { LeakhoundSeal, type SealState } from '../seal/seal.js';
import { LeakhoundWriteLab } from '../writes/write-lab.js';
import { type Addon, LeakhoundAddonWatch } from './addons.js';
import { clockReads, moveClock, resetClock } from './clock.js';
import type { Undo } from './containers.js';
import { LeakhoundEarlyTimers, type PendingTimers } from './early-timers.js';
import { type Drop, markEnd } from './gained-entries.js';
import { objectById } from './mirror.js';
import { startWatchdog } from './watchdog.js';

/** This many of the oldest resources show whether a cache closes those of the entries that it removes. */
const OLDEST_RESOURCES = 30;

/**
 * Carries out the steps of an experiment inside the measured thread. It adds the clock, the timers and the seal to the
 * watching of containers.
 */
export class LeakhoundLab extends LeakhoundWriteLab {
  readonly #resources: ResourceWatch;
  #timers: LeakhoundEarlyTimers;
  readonly #sites = new Set<string>();
  #stopWatchdog: (() => void) | undefined;
  #releaseBytecode: Undo | undefined;
  #addons: LeakhoundAddonWatch | undefined;
  #stopWatchingAddons: Undo | undefined;
  #seal: LeakhoundSeal | undefined;
  /** The user has allowed false times and numbers without a seal. */
  #isUnsafe = false;
  #errors = 0;
  readonly #drops = new Map<number, Drop>();
  #dropped: WeakRef<object>[] = [];
  readonly #count = (): void => void this.#errors++;

  /** `roots` gives the program's state that only leakhound holds, such as a scenario's context. */
  constructor(resources: ResourceWatch, roots: () => unknown[] = () => []) {
    super(resources, roots);
    this.#resources = resources;
    this.#timers = new LeakhoundEarlyTimers(resources);
  }

  /** From here on, uncaught errors are counted and end nothing, and code that never ends is stopped after `stallMs`. */
  protect(stallMs: number): void {
    // The listener is never removed, because what an experiment set off may fail later.
    process.off('uncaughtException', this.#count).on('uncaughtException', this.#count);
    this.#releaseBytecode ??= keepBytecode();
    if (isMainThread) this.#stopWatchdog ??= startWatchdog(stallMs);
  }

  /** Returns the serials of the oldest open resources that have this key in an inventory. */
  oldestResources(key: string): number[] {
    return (groupResources(this.#resources.list()).get(key) ?? [])
      .slice(0, OLDEST_RESOURCES)
      .map(({ serial }) => serial);
  }

  errors(): number {
    return this.#errors;
  }

  override push(counter: number, value: number): boolean {
    this.#assertMayLie();
    return super.push(counter, value);
  }

  /** Notes where these containers end, for `dropGained`. */
  markEnds(containers: number[]): void {
    for (const at of containers) {
      const container = this.watched[at].ref?.deref();
      if (container) this.#drops.set(at, markEnd(container));
    }
  }

  /** Takes the entries that these containers have gained out of them, and returns the most that one of them lost. */
  dropGained(containers: number[]): number {
    if (!this.#seal?.isClosed) throw new Error('Entries are dropped only while the program is sealed.');
    const lost = containers.map((at) => {
      const [container, drop] = [this.watched[at].ref?.deref(), this.#drops.get(at)];
      this.#drops.delete(at);
      return container && drop ? drop(container) : [];
    });
    const objects = new Set(lost.flat().filter((value): value is object => Object(value) === value));
    // One object that is added again and again is no new entry.
    const isShared = objects.size < Math.max(...lost.map(({ length }) => length)) / 2;
    this.#dropped = isShared ? [] : Array.from(objects, (object) => new WeakRef(object));
    return Math.max(...lost.map(({ length }) => length));
  }

  /** Counts the objects among the entries that were dropped last, and those that are still alive. Collect first. */
  countDropped(): { objects: number; alive: number } {
    const dropped = this.#dropped.splice(0);
    return { objects: dropped.length, alive: dropped.filter((ref) => ref.deref()).length };
  }

  pendingTimers(): PendingTimers[] {
    if (!isMainThread) this.#timers.findEarlierIntervals();
    return this.#timers.pending();
  }

  /** Adds to the timers that `skipTime` may fire: those set at these sites, and those with these ids in the last snapshot. */
  chooseTimers(sites: string[], ids: number[]): void {
    for (const site of sites) this.#sites.add(site);
    for (const timer of ids.map(objectById)) if (timer) this.#timers.add(timer);
  }

  nextDueMs(): number | undefined {
    return this.#timers.nextDueMs(this.#sites);
  }

  /** Moves the clock and the timers' schedule on, without firing anything yet. */
  moveClock(ms: number): void {
    this.#assertMayLie();
    this.#timers.move(ms, this.#sites);
    moveClock(ms);
  }

  clockReads(): number {
    return clockReads();
  }

  resetClock(): void {
    resetClock();
  }

  /** `isSweep` says that the timers' code can remove entries. Returns whether one of the timers was async. */
  skipTime(ms: number, isSweep = false): boolean {
    this.moveClock(ms);
    return this.#timers.skip(0, this.#sites, isSweep);
  }

  /** Runs the chosen timers as often as they would run in so long. The clock stays true, unless lies are allowed. */
  repeatTimers(ms: number): void {
    if (this.#mayLie) this.skipTime(ms);
    else this.#timers.skip(ms, this.#sites, false);
  }

  get #mayLie(): boolean {
    return this.#isUnsafe || this.#seal?.isClosed === true;
  }

  #assertMayLie(): void {
    if (!this.#mayLie) throw new Error('An experiment needs the program to be sealed.');
  }

  allowUnsealedLies(): void {
    this.#isUnsafe = true;
  }

  /** Begins to record how the outside answers. */
  prepareSeal(folder: string): void {
    this.#seal ??= asOwnWork(() => new LeakhoundSeal(folder, this.#resources));
  }

  /** Saves the program's state, which includes that in these `files` of packages, and then holds back every effect. */
  closeSeal(files: string[]): void {
    // The checkpoint must not find our traps in the containers.
    this.withoutTraps((holders) =>
      asOwnWork(() => this.#seal?.close([...this.roots(), ...holders], files, this.knownEntries)),
    );
  }

  sealState(): SealState | undefined {
    return this.#seal?.state;
  }

  /** Takes back every false time and number. The seal stays closed. */
  takeBack(): void {
    this.end();
    resetClock();
    this.#timers = new LeakhoundEarlyTimers(this.#resources);
    this.#seal?.windDown();
  }

  /** The kinds of work that were begun under the seal, and are still under way. */
  drainSeal(): string[] {
    return this.#seal?.drain() ?? [];
  }

  /** Puts the program's state back and, with `opens`, removes the seal at once. Returns why it could not, if so. */
  rollBack(opens: boolean): string | undefined {
    const obstacle = asOwnWork(() => this.#seal?.rollBack());
    if (obstacle || !opens) return obstacle;
    this.#seal?.open();
    this.#seal = undefined;
    return undefined;
  }

  watchAddons(): void {
    this.#addons = new LeakhoundAddonWatch();
    this.#stopWatchingAddons = this.#addons.start();
  }

  addons(): Addon[] {
    return (this.#addons ?? new LeakhoundAddonWatch()).list();
  }

  end(): void {
    this.removeTraps();
    this.#stopWatchingAddons?.();
    this.#stopWatchingAddons = undefined;
    this.#stopWatchdog?.();
    this.#stopWatchdog = undefined;
    this.#releaseBytecode?.();
    this.#releaseBytecode = undefined;
  }
}

export type LabMethod = keyof LeakhoundLab;

/** The lab of another process or thread. */
export type LabCall = <Name extends LabMethod>(
  method: Name,
  ...args: Parameters<LeakhoundLab[Name]>
) => Promise<ReturnType<LeakhoundLab[Name]>>;
