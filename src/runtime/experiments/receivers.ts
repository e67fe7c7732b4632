import inspector from 'node:inspector';
import { isMainThread } from 'node:worker_threads';
import type { Frame } from '../../portable/frame.js';
import { captureStack } from '../stack.js';
import { type FieldName, LeakhoundField } from '../writes/growing-field.js';
import { catchWrites, sizeOf, type Undo, valuesOf } from './containers.js';
import { objectById } from './mirror.js';
import { quickenShift } from './quick-shift.js';
import { LeakhoundDebugger, type Surroundings } from './surroundings.js';
import { countersIn, LeakhoundSize, type UsageCounter } from './usage-counters.js';

/** A live object that entries are added to, by its id in the last snapshot. */
export interface Receiver {
  id: number;
  /** Its entries can be counted. */
  isContainer: boolean;
  /** It is an EventTarget, whose listeners can be counted. */
  hasListeners?: boolean;
  /** It has a linked list or a string whose length can be read. */
  field?: FieldName;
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

export interface CounterReading {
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

  constructor(
    readonly receiver: Receiver,
    readonly ref: WeakRef<object> | undefined,
  ) {}
}

/** The part of the lab that watches the objects which entries are added to, and the numbers that rise with them. */
export class LeakhoundReceivers {
  #watched: LeakhoundWatched[] = [];
  protected counters: UsageCounter[] = [];
  /** Those of an earlier search, which may still be set. */
  readonly #earlierCounters: UsageCounter[] = [];
  #debugger: LeakhoundDebugger | undefined;

  /** Keeps nothing alive, and changes nothing but to take the traps off those that were watched before. */
  watch(receivers: Receiver[]): void {
    for (const { undo } of this.#watched) undo?.();
    this.#debugger?.close();
    this.#debugger = undefined;
    this.#watched = receivers.map((receiver) => {
      const object = objectById(receiver.id);
      return new LeakhoundWatched(receiver, object && new WeakRef(object));
    });
  }

  read(): Reading[] {
    return this.#watched.map(({ ref, receiver, writes, first }) => {
      const container = receiver.isContainer ? ref?.deref() : undefined;
      const [now] = container && first !== undefined ? valuesOf(container) : [];
      const lostFirst = !Object.is(now, first instanceof WeakRef ? first.deref() : first);
      const slots = Array.isArray(container) ? container.length : undefined;
      const { hasListeners, field } = receiver;
      const counted = hasListeners || field ? ref?.deref() : container;
      const size = counted && (field ? new LeakhoundField(counted, field.key, field.link).size : sizeOf(counted));
      return { size, slots, writes, lostFirst };
    });
  }

  /** With `surroundings`, the first write to each container also shows what the code that writes can see. */
  catchWrites(surroundings: boolean): void {
    // With a debugger attached from outside, a pause would wait for it.
    if (surroundings && !(isMainThread && inspector.url())) this.#debugger = new LeakhoundDebugger();
    for (const watched of this.#watched) {
      const target = watched.ref?.deref();
      const see = (): void => {
        if (watched.writes++ < MAX_STACKS) watched.stacks.push(captureStack(see));
        if (watched.receiver.isContainer) watched.surroundings ??= this.#debugger?.readSurroundings();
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
  findCounters(): Omit<Surroundings, 'variables'> {
    const seen = this.#watched.flatMap(({ surroundings }) => surroundings ?? []);
    const own = this.#watched.flatMap(({ ref, receiver }) =>
      receiver.isContainer ? new LeakhoundSize('size', () => ref?.deref()) : [],
    );
    // A collection is best reached through a variable, which goes on to the one that replaces it.
    const all = [...seen.flatMap(countersIn), ...own];
    const isFirst = (counter: UsageCounter, at: number): boolean => {
      const collection = counter.collection();
      const isSame = (other: UsageCounter): boolean =>
        collection ? other.collection() === collection : other.name === counter.name && other.read() === counter.read();
      return all.findIndex(isSame) >= at;
    };
    this.#earlierCounters.push(...this.counters);
    this.counters = all.filter(isFirst);
    return { literals: seen.flatMap(({ literals }) => literals), removes: seen.some(({ removes }) => removes) };
  }

  readCounters(): CounterReading[] {
    return this.counters.map((counter) => {
      const collection = counter.collection();
      const receiver = collection ? this.#watched.findIndex(({ ref }) => ref?.deref() === collection) : -1;
      return {
        name: counter.name,
        value: counter.read(),
        isCollection: collection !== undefined,
        ...(receiver >= 0 && { receiver }),
      };
    });
  }

  release(counter: number, cutShort = false): void {
    this.counters[counter].release(cutShort);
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

  /** Calls `use` with the live receivers, while no write to them is caught. */
  protected withoutTraps(use: (receivers: unknown[]) => void): void {
    const trapped = this.#watched.filter(({ undo }) => undo);
    for (const { undo } of trapped) undo?.();
    use(this.#watched.map(({ ref }) => ref?.deref()));
    for (const watched of trapped) watched.undo = undefined;
    if (trapped.length > 0) this.catchWrites(false);
  }

  /** The receivers stay known, since this thread's turn may come after the experiments on another. */
  protected removeTraps(): void {
    for (const counter of [...this.counters, ...this.#earlierCounters.splice(0)]) counter.release();
    for (const { undo } of this.#watched) undo?.();
    this.#debugger?.close();
    this.#debugger = undefined;
    this.#watched = this.#watched.map(({ receiver, ref }) => new LeakhoundWatched(receiver, ref));
    this.counters = [];
  }
}
