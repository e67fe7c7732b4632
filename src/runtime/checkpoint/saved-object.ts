import { types } from 'node:util';
import { toLocal } from '../experiments/mirror.js';
import type { Kind } from './classes.js';
import { slotsOf } from './hidden-state.js';

/** Converts a value to its saved form, or back. */
export type Convert = (value: unknown) => unknown;

/** Stands in for the value of an accessor property, and for a hole in an array. */
const NO_VALUE = Symbol('no value');
/** A longer array is sparse, and is saved by its keys. */
const MAX_LENGTH = 5e6;
const NOTHING: never[] = [];

const isList = (object: object): object is unknown[] => Array.isArray(object) && object.length <= MAX_LENGTH;

function keysOf(object: object): (string | symbol)[] {
  if (isList(object)) return NOTHING;
  const symbols = Object.getOwnPropertySymbols(object).filter(
    ({ description }) => !/^leakhound/.test(description ?? ''),
  );
  return symbols.length > 0 ? [...Object.keys(object), ...symbols] : Object.keys(object);
}

/** Lists an object's elements, entries or time. For a Map, keys and values alternate. */
function contentsOf(object: object): unknown[] | undefined {
  if (isList(object)) return Array.from({ length: object.length }, (_, at) => (at in object ? object[at] : NO_VALUE));
  if (types.isMap(object)) return [...Map.prototype.entries.call(object)].flat();
  if (types.isSet(object)) return [...Set.prototype.values.call(object)];
  if (types.isDate(object)) return [Date.prototype.getTime.call(object)];
  if (!types.isWeakMap(object)) return undefined;
  // Compilers keep private fields in WeakMaps.
  const entries = (toLocal(slotsOf(object)('[[Entries]]')) ?? []) as { key: unknown; value: unknown }[];
  return Array.from(entries, ({ key, value }) => [key, value]).flat();
}

function setContents(object: object, contents: unknown[]): void {
  if (Array.isArray(object)) {
    object.length = 0;
    object.length = contents.length;
    for (const [at, value] of contents.entries()) if (value !== NO_VALUE) object[at] = value;
  } else if (types.isMap(object)) {
    Map.prototype.clear.call(object);
    for (let at = 0; at < contents.length; at += 2) Map.prototype.set.call(object, contents[at], contents[at + 1]);
  } else if (types.isSet(object)) {
    Set.prototype.clear.call(object);
    for (const value of contents) Set.prototype.add.call(object, value);
  } else Date.prototype.setTime.call(object, contents[0] as number);
}

/**
 * The state of one object at the checkpoint. The object itself is held weakly, because the experiments test whether
 * evicted entries are freed. If the object has been freed, it is recreated.
 */
export class LeakhoundSavedObject {
  ref: WeakRef<object>;
  /** Keeps the object alive when it cannot be recreated. */
  pinned: object | undefined;
  bytes: Uint8Array | undefined;
  readonly prototype: object | null;
  #keys: (string | symbol)[] = NOTHING;
  /** The saved values of the keys, followed by those of the private fields. */
  #values: unknown[] = NOTHING;
  #contents: unknown[] | undefined;

  constructor(
    object: object,
    readonly kind: Kind,
  ) {
    this.ref = new WeakRef(object);
    this.prototype = types.isProxy(object) ? null : Object.getPrototypeOf(object);
  }

  get canBeMade(): boolean {
    return this.kind.isPlain || this.bytes !== undefined;
  }

  save(object: object, keep: Convert): void {
    if (this.kind.isOpaque) return;
    this.#keys = keysOf(object);
    this.#values = this.#keys.map((key) => {
      const property = Object.getOwnPropertyDescriptor(object, key);
      return property && 'value' in property ? keep(property.value) : NO_VALUE;
    });
    for (const field of this.kind.privateFields) this.#values.push(keep(field.read(object)));
    this.#contents = contentsOf(object)?.map(keep);
  }

  /** Creates an empty object of the same class, for `restore` to fill. */
  make(): object {
    const base = [Array, Map, Set, Date, WeakMap, Uint8Array].find(
      ({ prototype }) =>
        prototype === this.prototype || Object.prototype.isPrototypeOf.call(prototype, this.prototype ?? {}),
    );
    const made = this.bytes ? this.#makeView(this.bytes) : base ? Reflect.construct(base, []) : {};
    this.ref = new WeakRef(Object.setPrototypeOf(made, this.prototype));
    return made;
  }

  #makeView({ length }: Uint8Array): object {
    const { constructor: View } = this.prototype as { constructor: new (buffer: ArrayBuffer) => object };
    return this.prototype === Buffer.prototype ? Buffer.alloc(length) : new View(new ArrayBuffer(length));
  }

  /** `valueFor` returns the value to put in a slot, given its saved form and its current value. */
  restore(object: object, valueFor: (kept: unknown, current?: unknown) => unknown): void {
    if (this.bytes && ArrayBuffer.isView(object) && object.byteLength === this.bytes.length)
      new Uint8Array(object.buffer, object.byteOffset, object.byteLength).set(this.bytes);
    if (this.kind.isOpaque) return;
    const [keys, now] = [this.#keys, keysOf(object)];
    // A dictionary may evict in key order, so after any change to the keys all are added again in their saved order.
    const isReordered = now.length !== keys.length || now.some((key, at) => key !== keys[at]);
    const properties = keys.map((key) => Object.getOwnPropertyDescriptor(object, key));
    for (const key of isReordered ? now : []) Reflect.deleteProperty(object, key);
    for (const [at, key] of keys.entries()) {
      const [kept, property] = [this.#values[at], properties[at]];
      const value = kept === NO_VALUE ? undefined : valueFor(kept, property?.value);
      if (kept === NO_VALUE && property && isReordered) Reflect.defineProperty(object, key, property);
      else if (kept !== NO_VALUE && (isReordered || !Object.is(value, property?.value))) {
        const { enumerable = true, writable = true, configurable = true } = property ?? {};
        Reflect.defineProperty(object, key, { value, enumerable, writable, configurable });
      }
    }
    for (const [at, field] of this.kind.privateFields.entries())
      field.write(object, valueFor(this.#values[keys.length + at], field.read(object)));
    if (!this.#contents || types.isWeakMap(object)) return;
    const [contents, current] = [this.#contents.map((kept) => valueFor(kept)), contentsOf(object) ?? []];
    if (contents.length !== current.length || contents.some((value, at) => !Object.is(value, current[at])))
      setContents(object, contents);
  }

  /** A WeakMap keeps no key alive, so only the entries of keys that exist again are put back. */
  restoreWeakEntries(object: object, valueFor: Convert): void {
    const contents = types.isWeakMap(object) ? (this.#contents ?? []) : [];
    for (let at = 0; at < contents.length; at += 2) {
      const key = (contents[at] as Partial<LeakhoundSavedObject>).ref?.deref();
      if (key) WeakMap.prototype.set.call(object, key, valueFor(contents[at + 1]));
    }
  }
}
