// Reads, inflates and traps a Map, a Set, an array or a dictionary from outside.
import { types } from 'node:util';
import { listenerListsOf } from '../writes/listeners.js';

export type Undo = () => void;
/** Gets the key that is added to a Map or a dictionary, and otherwise the value or the listener. */
type See = (entry: unknown) => void;

/** A `while (map.size > MAX)` that deletes nothing must end, so a feigned size is read only this often. */
const MAX_FEIGNED_READS = 200_000;
/** A dictionary's size cannot be feigned, and whoever counts its keys on each write has a small limit. */
const MAX_FILLED_KEYS = 100_000;
/** Each hole in an array takes 8 bytes. */
const MAX_HOLES = 5e6;
const FILLER = 'leakhound filler ';
/** The methods by which something is added to what is not a plain container. */
const ADDERS = ['set', 'add', 'then', 'addEventListener'];

const fillers = new WeakMap<object, number>();
const traps = new WeakSet<object>();
const isEntry = (value: unknown): boolean => value !== undefined && value !== null;
const mapSize = Object.getOwnPropertyDescriptor(Map.prototype, 'size')?.get as () => number;
const setSize = Object.getOwnPropertyDescriptor(Set.prototype, 'size')?.get as () => number;

/** The entries that are really there: no holes, no room made ahead, and nothing that `inflate` feigns. */
export function valuesOf(container: object): Iterable<unknown> {
  if (types.isMap(container)) return Map.prototype.values.call(container);
  if (types.isSet(container)) return Set.prototype.values.call(container);
  if (Array.isArray(container)) return elementsOf(container);
  return propertiesOf(container);
}

/** Yields a dictionary's values without calling any getter. */
function* propertiesOf(dictionary: object): Iterable<unknown> {
  for (const key of Object.keys(dictionary)) {
    const value: unknown = Object.getOwnPropertyDescriptor(dictionary, key)?.value;
    if (value !== undefined && !key.startsWith(FILLER)) yield value;
  }
}

function* elementsOf(array: unknown[]): Iterable<unknown> {
  for (const value of array.length > MAX_HOLES ? Object.values(array) : Array.prototype.values.call(array))
    if (isEntry(value)) yield value;
}

export function sizeOf(container: object): number {
  if (types.isMap(container)) return mapSize.call(container);
  if (types.isSet(container)) return setSize.call(container);
  const lists = listenerListsOf(container);
  if (lists) return lists.reduce((sum, { size }) => sum + size, 0);
  if (!Array.isArray(container)) return Object.keys(container).length - (fillers.get(container) ?? 0);
  // A sparse array may be billions long.
  if (container.length > 2 * MAX_HOLES) return Object.values(container).filter(isEntry).length;
  return unwatched(container, countEntries);
}

function countEntries(array: unknown[]): number {
  let size = 0;
  for (let at = 0; at < array.length; at++) if (isEntry(array[at])) size++;
  return size;
}

/** Reading or filling a hole would go through the Proxy that `catchWrites` has put above an array. */
function unwatched<Value>(array: unknown[], work: (array: unknown[]) => Value): Value {
  const prototype = Object.getPrototypeOf(array) as object | null;
  if (!prototype || !traps.has(prototype)) return work(array);
  Reflect.setPrototypeOf(array, Array.prototype);
  try {
    return work(array);
  } finally {
    Reflect.setPrototypeOf(array, prototype);
  }
}

/** The size that the program reads. */
export function apparentSize(container: object): number {
  if (types.isMap(container) || types.isSet(container)) return container.size;
  return Array.isArray(container) ? container.length : Object.keys(container).length;
}

/** Makes an undo that does not keep the container alive, or a replaced container would seem to keep its entries. */
export function weakly<Container extends object>(container: Container, undo: (container: Container) => void): Undo {
  const ref = new WeakRef(container);
  return () => {
    const alive = ref.deref();
    if (alive) undo(alive);
  };
}

/** Makes a container look larger by so many entries, with no data in it that the program might write somewhere. */
export function inflate(container: object, extra: number): Undo | undefined {
  if (!Object.isExtensible(container)) return undefined;
  if (types.isMap(container) || types.isSet(container)) {
    let reads = 0;
    const get = function (this: object): number {
      return sizeOf(this) + (sizeOf(this) > 0 && reads++ < MAX_FEIGNED_READS ? extra : 0);
    };
    Object.defineProperty(container, 'size', { configurable: true, get });
    return weakly(container, (collection) => Reflect.deleteProperty(collection, 'size'));
  }
  if (Array.isArray(container)) {
    // Holes among the program's own entries would be closed up too when this is undone.
    if (extra > MAX_HOLES || unwatched(container, (array) => array.includes(undefined))) return undefined;
    container.length += extra;
    return weakly(container, (array) => unwatched(array, closeHoles));
  }
  if (extra > MAX_FILLED_KEYS) return undefined;
  const [value] = valuesOf(container);
  const property = { value, configurable: true, enumerable: true, writable: true };
  for (let at = 0; at < extra; at++) Object.defineProperty(container, FILLER + at, property);
  fillers.set(container, extra);
  return weakly(container, (dictionary) => {
    fillers.delete(dictionary);
    for (let at = 0; at < extra; at++) Reflect.deleteProperty(dictionary, FILLER + at);
  });
}

function closeHoles(array: unknown[]): void {
  let length = 0;
  for (let at = 0; at < array.length; at++) if (array[at] !== undefined) array[length++] = array[at];
  array.length = length;
}

/** Calls `see` during each write that adds to an object, or sets its `property`. No closure here holds the object. */
export function catchWrites(target: object, see: See, property?: string): Undo {
  if (!Object.isExtensible(target)) return () => {};
  if (property !== undefined) return catchAssignments(target, property, see);
  const name = adderOf(target);
  if (name) {
    const original = Reflect.get(target, name) as (...args: unknown[]) => unknown;
    const value = function (this: unknown, ...args: unknown[]): unknown {
      see(args[name === 'addEventListener' ? 1 : 0]);
      return Reflect.apply(original, this, args);
    };
    Object.defineProperty(target, name, { configurable: true, writable: true, value });
    return weakly(target, (object) => Reflect.deleteProperty(object, name));
  }
  // A new element or key is first looked for among the prototypes, where a Proxy's trap hears of it.
  const prototype = Object.getPrototypeOf(target) as object | null;
  const set: ProxyHandler<object>['set'] = (base, key, value, receiver) => {
    see(Array.isArray(receiver) ? value : key);
    return Reflect.set(base, key, value, receiver);
  };
  const trap = new Proxy(Object.create(prototype) as object, { set });
  traps.add(trap);
  Object.setPrototypeOf(target, trap);
  return weakly(target, (object) => Reflect.setPrototypeOf(object, prototype));
}

function adderOf(target: object): string | undefined {
  const isKeyed =
    types.isMap(target) || types.isSet(target) || types.isPromise(target) || target instanceof EventTarget;
  return isKeyed ? ADDERS.find((adder) => adder in target && !Object.hasOwn(target, adder)) : undefined;
}

function catchAssignments(owner: object, name: string, see: See): Undo {
  const { configurable, writable, enumerable } = Object.getOwnPropertyDescriptor(owner, name) ?? {};
  if (!configurable || !writable) return () => {};
  Object.defineProperty(owner, name, accessorOf(Reflect.get(owner, name), see));
  return weakly(owner, (object) =>
    Reflect.defineProperty(object, name, { configurable, writable, enumerable, value: Reflect.get(object, name) }),
  );
}

/** The accessor is made in a scope of its own, so that only the owner keeps the value. */
function accessorOf(value: unknown, see: See): PropertyDescriptor {
  const set = (next: unknown): void => {
    see(next);
    value = next;
  };
  return { get: () => value, set };
}
