import { types } from 'node:util';
import type { Frame } from '../../portable/frame.js';
import { now } from '../event-loop.js';
import { isObject } from '../excerpt/reflection.js';
import { sizeOf, type Undo, valuesOf } from '../experiments/containers.js';
import { isOwnFile } from '../own-files.js';
import { captureFullStack } from '../stack.js';
import { LeakhoundField } from './growing-field.js';
import { longestListOf } from './listeners.js';
import { wrapAdders } from './wrappers.js';

export interface GrownContainer {
  /** The stack of a write to the container or, without `isWrite`, of the function near which it was found. */
  stack: readonly Frame[];
  isWrite: boolean;
  /** The size at each reading. Readings from before the container was found repeat its size when found. */
  sizes: number[];
  /** Whether the oldest entry has been removed since the first reading. */
  lostOldest: boolean;
  /** Whether the container is an array or a list that gets its new entries at the front. */
  isPrepended: boolean;
}

/** A service writes to a few hundred long-lived containers. Any more are created per connection or per user. */
const MAX_CONTAINERS = 2000;
/** The most containers that are followed for one line of code. */
const MAX_OF_LINE = 150;
/** Each watched write costs about a microsecond. The watch stops in a program that makes more, as a compiler does. */
const MAX_WRITES = 1e6;
/** Fewer new entries may be work in progress, or a table that is filled lazily. */
const LEAST_GAIN = 3;
/** Replaces the time of a container's first write once the container has been considered. */
const SEEN = -1;

const measure = (container: object): number =>
  container instanceof LeakhoundField ? container.size : sizeOf(container);

function entriesOf(container: object): Iterable<unknown> {
  if (container instanceof LeakhoundField) return container.links();
  return container instanceof EventTarget ? longestListOf(container) : valuesOf(container);
}

/** Only arrays and linked lists are searched, because only they can get new entries at the front. */
function stillHas(container: object, entry: object): boolean {
  if (Array.isArray(container)) return Array.prototype.includes.call(container, entry);
  for (const link of container instanceof LeakhoundField ? container.links() : []) if (link === entry) return true;
  return false;
}

class LeakhoundContainer {
  readonly ref: WeakRef<object>;
  readonly sizes: number[];
  oldest: { entry: unknown } | undefined;
  lostOldest = false;
  isPrepended = false;

  constructor(
    container: object,
    readonly stack: readonly Frame[],
    readonly isWrite: boolean,
    readings: number,
  ) {
    this.ref = new WeakRef(container);
    this.sizes = new Array<number>(readings).fill(readings > 0 ? measure(container) : 0);
  }

  read(container: object): void {
    this.sizes.push(measure(container));
    const [first] = entriesOf(container);
    const known = this.oldest?.entry;
    const oldest = known instanceof WeakRef ? known.deref() : known;
    const hasMoved = known !== undefined && !Object.is(first, oldest);
    const isStillIn = hasMoved && isObject(oldest) && stillHas(container, oldest);
    this.isPrepended ||= isStillIn;
    this.lostOldest ||= hasMoved && !isStillIn;
    const entry = isStillIn ? oldest : first;
    this.oldest = { entry: isObject(entry) ? new WeakRef(entry) : entry };
  }
}

const leastGainOf = (container: object | undefined): number =>
  container instanceof LeakhoundField ? container.leastGain : LEAST_GAIN;

const isCountable = (receiver: object): boolean =>
  !types.isProxy(receiver) &&
  (Array.isArray(receiver) || types.isMap(receiver) || types.isSet(receiver) || receiver instanceof EventTarget);

/**
 * Finds the containers that grow, by watching writes. Most that are written to live for one request, so a container is
 * followed only when it is written to again `lastingMs` after its first write. Nothing is held strongly.
 */
export class LeakhoundWriteWatch {
  #containers: LeakhoundContainer[] = [];
  readonly #followed = new WeakMap<object, LeakhoundContainer>();
  readonly #byLine = new Map<string, number>();
  /** The time of the first write to each container. */
  #firstWrites = new WeakMap<object, number>();
  #readings = 0;
  readonly #unwrap: Undo;
  /** Called during each write to a container that is followed. */
  onAdd: ((container: object, args: unknown[], seen: GrownContainer) => void) | undefined;

  /** Called during the write at which a container is first followed. */
  onFollow: ((container: object, stack: readonly Frame[], args: unknown[]) => void) | undefined;

  constructor(lastingMs: number, maxWrites = MAX_WRITES) {
    const start = now();
    let writes = 0;
    this.#unwrap = wrapAdders((receiver, args, below) => {
      if (++writes > maxWrites) return this.stop();
      const followed = this.#followed.get(receiver);
      if (followed) return this.onAdd?.(receiver, args, followed);
      const first = this.#firstWrites.get(receiver);
      // The time is rounded down, because V8 stores a small integer without allocating.
      if (first === undefined) this.#firstWrites.set(receiver, Math.floor(now() - start));
      if (first === undefined || first === SEEN || now() - start - first < lastingMs) return;
      this.#firstWrites.set(receiver, SEEN);
      if (!isCountable(receiver) || this.#containers.length >= MAX_CONTAINERS) return;
      this.follow(receiver, captureFullStack(below), true);
      const stack = this.#followed.get(receiver)?.stack;
      if (stack) this.onFollow?.(receiver, stack, args);
    });
  }

  /** Starts following a container, unless leakhound itself fills it. */
  follow(container: object, stack: readonly Frame[], isWrite = false): void {
    const { file = '', line } = stack.find((frame) => !frame.file.startsWith('node:')) ?? {};
    const count = this.#byLine.get(`${file}:${line}`) ?? 0;
    if (this.#followed.has(container) || isOwnFile(file) || count >= MAX_OF_LINE) return;
    this.#byLine.set(`${file}:${line}`, count + 1);
    const shown = stack.filter((frame) => !isOwnFile(frame.file));
    const followed = new LeakhoundContainer(container, shown, isWrite, this.#readings);
    this.#followed.set(container, followed);
    this.#containers.push(followed);
  }

  /** Replaces the table of first writes, which keeps its size after its keys die and would look like growth. */
  forgetFirstWrites(): void {
    this.#firstWrites = new WeakMap();
  }

  /** Records the size of each container. The program should be idle. */
  read(): void {
    this.#readings++;
    this.#byLine.clear();
    this.#containers = this.#containers.filter((followed) => {
      const container = followed.ref.deref();
      if (container) followed.read(container);
      return container !== undefined;
    });
  }

  forgetReadings(): void {
    this.#readings = 0;
    for (const { sizes } of this.#containers) sizes.length = 0;
  }

  stop(): void {
    this.#unwrap();
    this.forgetFirstWrites();
  }

  /** Returns the containers that have gained entries and have not shrunk between any two readings. */
  grown(): (GrownContainer & { ref: WeakRef<object> })[] {
    return this.#containers
      .filter(({ sizes }) => sizes.every((size, at) => size >= (sizes[at - 1] ?? 0)))
      .filter(({ sizes, ref }) => sizes[sizes.length - 1] - sizes[0] >= leastGainOf(ref.deref()))
      .map(({ oldest: _, ...seen }) => seen);
  }
}
