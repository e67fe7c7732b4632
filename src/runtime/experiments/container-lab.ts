// This module runs in programs and in pages, so it imports nothing that only Node has.
import type { FieldName } from '../writes/growing-field.js';
import { catchWrites, sizeOf, type Undo } from './containers.js';
import { LeakhoundSurroundings, pauseFor, type SourceFacts } from './surroundings.js';
import { countersIn, LeakhoundSize, type UsageCounter } from './usage-counters.js';

/** A live object that entries are added to, known by its id in the last snapshot. */
export interface Receiver {
  id: number;
  /** The object's entries can be counted. */
  isContainer: boolean;
  /** The object is an EventTarget, whose listeners can be counted. */
  hasListeners?: boolean;
  /** The object has a linked list or a string whose length can be read. */
  field?: FieldName;
  /** The one property of the object that is set again and again. */
  property?: string;
}

export interface ContainerReading {
  /** Undefined once the container has been collected, and for a receiver that is not a container. */
  size?: number;
  /** An array's length, including the slots that have been emptied. */
  slots?: number;
  /** How many writes have been caught. */
  writes: number;
  /** The container's first entry is no longer the one that `markEntries` saw. */
  lostFirst?: boolean;
  /** The container has been collected, and so have the entries that `markEntries` saw in it. */
  isFreed?: boolean;
}

export interface CounterReading {
  name: string;
  value: number;
  isCollection: boolean;
  isCompared?: boolean;
  /** The position of the receiver whose size the counter now is. */
  receiver?: number;
}

/** An entry may be written in several ways. The commonest among this many stacks is reported. */
const MAX_STACKS = 20;

export function commonest<Item>(items: Item[]): Item | undefined {
  const times = (item: Item): number => items.filter((other) => other === item).length;
  return [...new Set(items)].sort((a, b) => times(b) - times(a))[0];
}

class LeakhoundWatched<Stack> {
  writes = 0;
  readonly stacks: Stack[] = [];
  surroundings: LeakhoundSurroundings | undefined;
  /** Undoes what has been done to the object. */
  undo: Undo | undefined;
  /** The oldest entries, and the very first, as `markEntries` saw them. */
  marked: WeakRef<object>[] = [];
  first: unknown;
  /** An array's elements, as `copyArrays` saw them. */
  copy: unknown[] | undefined;

  constructor(
    readonly receiver: Receiver,
    readonly ref: WeakRef<object> | undefined,
  ) {}
}

/**
 * The part of a lab that watches receivers, and the usage counters that rise with their entries. Both are known by
 * their positions. Each method acts at once and returns plain data, because what to try is decided outside.
 */
export class LeakhoundContainerLab<Stack> {
  protected watched: LeakhoundWatched<Stack>[] = [];
  protected counters: UsageCounter[] = [];
  /** A debugger answers pauses, so the first write to each container can show its surroundings. */
  protected isDebugged = false;
  /** The counters of an earlier search, which may still hold false values. */
  readonly #earlierCounters: UsageCounter[] = [];

  /** `stackBelow` must return the same value for equal stacks. */
  constructor(
    private readonly objectById: (id: number) => object | undefined,
    protected stackBelow: (callee: () => void) => Stack,
  ) {}

  /** Keeps nothing alive, and changes nothing except to take the traps off the earlier receivers. */
  watch(receivers: Receiver[]): void {
    this.stopCatching();
    this.watched = receivers.map((receiver) => {
      const object = this.objectById(receiver.id);
      return new LeakhoundWatched(receiver, object && new WeakRef(object));
    });
  }

  read(): ContainerReading[] {
    return this.watched.map(({ ref, receiver, writes }) => {
      const container = receiver.isContainer ? ref?.deref() : undefined;
      return {
        size: container && sizeOf(container),
        slots: Array.isArray(container) ? container.length : undefined,
        writes,
      };
    });
  }

  /** With `surroundings`, the first write to each container pauses, and the debugger reads what the writer can see. */
  catchWrites(surroundings: boolean): void {
    this.isDebugged ||= surroundings;
    for (const watched of this.watched) {
      const target = watched.ref?.deref();
      const see = (): void => {
        watched.writes++;
        if (watched.stacks.length < MAX_STACKS) watched.stacks.push(this.stackBelow(see));
        if (watched.receiver.isContainer && this.isDebugged)
          watched.surroundings ??= pauseFor(new LeakhoundSurroundings());
      };
      watched.undo?.();
      watched.undo = target && catchWrites(target, see, watched.receiver.property);
    }
  }

  /** For each receiver, returns the stack that most often wrote to it. */
  writers(): (Stack | undefined)[] {
    return this.watched.map(({ stacks }) => commonest(stacks));
  }

  /** Collects the usage counters that the writes have shown, and returns what the source around the writes contains. */
  findCounters(): SourceFacts {
    const seen = this.watched.flatMap(({ surroundings }) => surroundings ?? []);
    const own: UsageCounter[] = this.watched.flatMap(({ ref, receiver }) =>
      receiver.isContainer ? new LeakhoundSize('size', () => ref?.deref()) : [],
    );
    this.#earlierCounters.push(...this.counters.splice(0));
    // Variables come first, because a variable goes on to the collection that replaces the present one.
    for (const counter of [...seen.flatMap(countersIn), ...own]) {
      const collection = counter.collection();
      const same = this.counters.find((other) =>
        collection ? other.collection() === collection : other.name === counter.name && other.read() === counter.read(),
      );
      if (same) same.isCompared ||= counter.isCompared;
      else this.counters.push(counter);
    }
    return { literals: seen.flatMap(({ literals }) => literals), removes: seen.some(({ removes }) => removes) };
  }

  readCounters(): CounterReading[] {
    return this.counters.map((counter) => {
      const collection = counter.collection();
      const receiver = collection ? this.watched.findIndex(({ ref }) => ref?.deref() === collection) : -1;
      return {
        name: counter.name,
        value: counter.read(),
        isCollection: collection !== undefined,
        isCompared: counter.isCompared,
        ...(receiver >= 0 && { receiver }),
      };
    });
  }

  /** Makes a usage counter read this value. Returns false when that cannot be done, as for a frozen array. */
  push(counter: number, value: number): boolean {
    return this.counters[counter].push(value);
  }

  release(counter: number, cutShort = false): void {
    this.counters[counter].release(cutShort);
  }

  protected stopCatching(): void {
    for (const { undo } of this.watched) undo?.();
    this.isDebugged = false;
  }

  /** The receivers stay known, since this thread's turn may come after the experiments on another. */
  protected removeTraps(): void {
    for (const counter of [...this.counters.splice(0), ...this.#earlierCounters.splice(0)]) counter.release();
    this.stopCatching();
    this.watched = this.watched.map(({ receiver, ref }) => new LeakhoundWatched(receiver, ref));
  }
}
