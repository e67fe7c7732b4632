import inspector from 'node:inspector';
import { isMainThread } from 'node:worker_threads';
import { asOwnWork } from '../own-work.js';
import { groupResources } from '../resources/group-resources.js';
import type { ResourceWatch } from '../resources.js';
import { LeakhoundSeal, type SealState } from '../seal/seal.js';
import type { Frame } from '../sources/frame.js';
import { captureStack } from '../stack.js';
import { type Addon, LeakhoundAddonWatch } from './addons.js';
import { moveClock, resetClock } from './clock.js';
import { catchWrites, sizeOf, type Undo, valuesOf } from './containers.js';
import { LeakhoundEarlyTimers, type PendingTimers } from './early-timers.js';
import { type Gauge, gaugesIn, LeakhoundSize } from './gauges.js';
import { objectById } from './mirror.js';
import { quickenShift } from './quick-shift.js';
import { LeakhoundDebugger, type Surroundings } from './surroundings.js';
import { startWatchdog } from './watchdog.js';

/** A live object that entries are added to, by its id in the last snapshot. */
export interface Receiver {
  id: number;
  /** Its entries can be counted. */
  isContainer: boolean;
  /** It is this one property that is set again and again. */
  property?: string;
}

export interface Reading {
  /** Undefined once it has been collected, and for what is no container. */
  size?: number;
  /** An array's length, with the slots that have been emptied. */
  slots?: number;
  /** While they were caught. */
  writes: number;
  /** Its first entry is no longer the one that `markEntries` saw. */
  lostFirst: boolean;
}

export interface GaugeReading {
  name: string;
  value: number;
  isCollection: boolean;
  /** The receiver whose size it is now. */
  receiver?: number;
}

/** Enough of the oldest entries to see whether those that are evicted are also freed. */
const MARKED_ENTRIES = 30;
/** An entry may be written in several ways. The commonest among this many is given. */
const MAX_STACKS = 20;

class LeakhoundWatched {
  writes = 0;
  readonly stacks: (readonly Frame[])[] = [];
  marked: WeakRef<object>[] = [];
  first: unknown;
  copy: unknown[] | undefined;
  surroundings: Surroundings | undefined;
  /** Of what has been done to the object. */
  undo: Undo | undefined;
  readonly ref: WeakRef<object> | undefined;

  constructor(readonly receiver: Receiver) {
    const object = objectById(receiver.id);
    this.ref = object && new WeakRef(object);
  }
}

/**
 * The hands of an experiment, inside the measured thread. Each method does one thing at once and returns plain data;
 * what to try is decided outside. Receivers and gauges are known by their positions.
 */
export class LeakhoundLab {
  readonly #resources: ResourceWatch;
  #timers: LeakhoundEarlyTimers;
  readonly #sites = new Set<string>();
  #watched: LeakhoundWatched[] = [];
  #gauges: Gauge[] = [];
  #debugger: LeakhoundDebugger | undefined;
  #stopWatchdog: (() => void) | undefined;
  #addons: LeakhoundAddonWatch | undefined;
  #stopWatchingAddons: Undo | undefined;
  #seal: LeakhoundSeal | undefined;
  /** The user has allowed lies without a seal. */
  #isUnsafe = false;
  #errors = 0;
  readonly #count = (): void => void this.#errors++;

  /** `roots` gives the program's state that only leakhound holds, such as a scenario's context. */
  constructor(
    resources: ResourceWatch,
    private readonly roots: () => unknown[] = () => [],
  ) {
    this.#resources = resources;
    this.#timers = new LeakhoundEarlyTimers(resources);
  }

  /** How many are open, by the keys that an inventory has. */
  countResources(): Record<string, number> {
    return Object.fromEntries(Array.from(groupResources(this.#resources.list()), ([key, { length }]) => [key, length]));
  }

  /** Changes nothing, and keeps nothing alive. */
  watch(receivers: Receiver[]): void {
    this.#watched = receivers.map((receiver) => new LeakhoundWatched(receiver));
  }

  read(): Reading[] {
    return this.#watched.map(({ ref, receiver, writes, first }) => {
      const container = receiver.isContainer ? ref?.deref() : undefined;
      const [now] = container && first !== undefined ? valuesOf(container) : [];
      const lostFirst = !Object.is(now, first instanceof WeakRef ? first.deref() : first);
      const slots = Array.isArray(container) ? container.length : undefined;
      return { size: container && sizeOf(container), slots, writes, lostFirst };
    });
  }

  /** From here on, an error that nobody catches is ours, and code that never ends is stopped after `stallMs`. */
  protect(stallMs: number): void {
    // It stays: what an experiment set off may fail later.
    process.off('uncaughtException', this.#count).on('uncaughtException', this.#count);
    if (isMainThread) this.#stopWatchdog ??= startWatchdog(stallMs);
  }

  errors(): number {
    return this.#errors;
  }

  /** With `surroundings`, the first write to each container also shows what the code that writes can see. */
  catchWrites(surroundings: boolean): void {
    // With a debugger attached from outside, a pause would wait for it.
    if (surroundings && !(isMainThread && inspector.url())) this.#debugger = new LeakhoundDebugger();
    for (const watched of this.#watched) {
      const target = watched.ref?.deref();
      const see = (): void => {
        if (watched.writes++ < MAX_STACKS) watched.stacks.push(captureStack(see));
        if (watched.receiver.isContainer) watched.surroundings ??= this.#debugger?.look();
      };
      watched.undo?.();
      watched.undo = target && catchWrites(target, see, watched.receiver.property);
    }
  }

  /** Lets entries leave a long array quickly. Their writes are not caught until `catchWrites` is called again. */
  quickenArrays(): void {
    for (const watched of this.#watched) {
      const array = watched.ref?.deref();
      if (!Array.isArray(array)) continue;
      watched.undo?.();
      watched.undo = quickenShift(array);
    }
  }

  /** For each receiver, the stack that most often wrote to it. */
  writers(): (readonly Frame[] | undefined)[] {
    return this.#watched.map(({ stacks }) => {
      const times = (stack: readonly Frame[]): number => stacks.filter((other) => other === stack).length;
      return stacks.toSorted((a, b) => times(b) - times(a))[0];
    });
  }

  /** Collects the gauges that the writes have shown. Returns what the source around them has. */
  findGauges(): Omit<Surroundings, 'variables'> {
    const seen = this.#watched.flatMap(({ surroundings }) => surroundings ?? []);
    const own = this.#watched.flatMap(({ ref, receiver }) =>
      receiver.isContainer ? new LeakhoundSize('size', () => ref?.deref()) : [],
    );
    // A collection is best reached through a variable, which goes on to the one that replaces it.
    const all = [...seen.flatMap(gaugesIn), ...own];
    const isFirst = (gauge: Gauge, at: number): boolean => {
      const collection = gauge.collection();
      const isSame = (other: Gauge): boolean =>
        collection ? other.collection() === collection : other.name === gauge.name && other.read() === gauge.read();
      return all.findIndex(isSame) >= at;
    };
    this.#gauges = all.filter(isFirst);
    return { literals: seen.flatMap(({ literals }) => literals), removes: seen.some(({ removes }) => removes) };
  }

  readGauges(): GaugeReading[] {
    return this.#gauges.map((gauge) => {
      const collection = gauge.collection();
      const receiver = collection ? this.#watched.findIndex(({ ref }) => ref?.deref() === collection) : -1;
      return {
        name: gauge.name,
        value: gauge.read(),
        isCollection: collection !== undefined,
        ...(receiver >= 0 && { receiver }),
      };
    });
  }

  push(gauge: number, value: number): boolean {
    this.#assertMayLie();
    return this.#gauges[gauge].push(value);
  }

  release(gauge: number, cutShort = false): void {
    this.#gauges[gauge].release(cutShort);
  }

  /** Remembers the first entries of each container, which are the first to go. */
  markEntries(): void {
    for (const watched of this.#watched) {
      const container = watched.receiver.isContainer ? watched.ref?.deref() : undefined;
      const objects = new Set<object>();
      for (const value of container ? valuesOf(container) : []) {
        if (Object(value) === value && objects.add(value as object).size >= MARKED_ENTRIES) break;
      }
      watched.marked = Array.from(objects, (object) => new WeakRef(object));
      const [first] = container ? valuesOf(container) : [];
      watched.first = Object(first) === first ? watched.marked[0] : first;
    }
  }

  /** Setting an element that an array already has is no write that can be caught. */
  copyArrays(): void {
    for (const watched of this.#watched) {
      const array = watched.ref?.deref();
      watched.copy = Array.isArray(array) ? Object.values(array) : undefined;
    }
  }

  /** For each receiver, whether an element has been set since `copyArrays`. */
  changedArrays(): boolean[] {
    return this.#watched.map((watched) => {
      const [copy = [], values] = [watched.copy, watched.copy && Object.values(watched.ref?.deref() ?? [])];
      watched.copy = undefined;
      return copy.some((value, at) => !Object.is(value, values?.[at]));
    });
  }

  /** For each container, whether most of the marked entries that have left it are still alive. Collect first. */
  keptElsewhere(): boolean[] {
    return this.#watched.map(({ ref, marked }) => {
      const container = ref?.deref();
      const inside = new Set(container && marked.length > 0 ? valuesOf(container) : []);
      const left = marked.map((entry) => entry.deref()).filter((entry) => !entry || !inside.has(entry));
      return left.filter((entry) => entry).length > Math.max(2, left.length / 2);
    });
  }

  pendingTimers(): PendingTimers[] {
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

  /** Without firing anything yet. */
  moveClock(ms: number): void {
    this.#assertMayLie();
    this.#timers.move(ms, this.#sites);
    moveClock(ms);
  }

  /** `isSweep` when the timers' code can take entries out. */
  skipTime(ms: number, isSweep = false): void {
    this.moveClock(ms);
    this.#timers.skip(0, this.#sites, isSweep);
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
    const trapped = this.#watched.filter(({ undo }) => undo);
    for (const { undo } of trapped) undo?.();
    const holders = this.#watched.map(({ ref }) => ref?.deref());
    asOwnWork(() => this.#seal?.close([...this.roots(), ...holders], files));
    for (const watched of trapped) watched.undo = undefined;
    if (trapped.length > 0) this.catchWrites(false);
  }

  sealState(): SealState | undefined {
    return this.#seal?.state;
  }

  /** Takes back every lie. The seal stays closed. */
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
    for (const gauge of this.#gauges) gauge.release();
    for (const { undo } of this.#watched) undo?.();
    this.#stopWatchingAddons?.();
    this.#stopWatchingAddons = undefined;
    this.#stopWatchdog?.();
    this.#stopWatchdog = undefined;
    this.#debugger?.close();
    this.#debugger = undefined;
    this.#watched = [];
    this.#gauges = [];
  }
}

export type LabMethod = keyof LeakhoundLab;

/** The lab of another process or thread. */
export type LabCall = <Name extends LabMethod>(
  method: Name,
  ...args: Parameters<LeakhoundLab[Name]>
) => Promise<ReturnType<LeakhoundLab[Name]>>;
