import type { Frame } from '../portable/frame.js';

export type MethodKey = string | symbol;
export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** The data shared by instances of one class, creation place and scope. Collected instances remain as two counts. */
export class LeakhoundGroup {
  collectedDisposed = 0;
  collectedUndisposed = 0;

  constructor(
    readonly className: string,
    readonly label: string | undefined,
    readonly stack: readonly Frame[],
    readonly scope: number,
    /** The method to name in a finding. Undefined when there is none, or when its calls cannot be seen. */
    readonly disposeKey: MethodKey | undefined,
    /** Every method that counts as disposal. */
    readonly methods: readonly MethodKey[],
  ) {}
}

export class LeakhoundRecord extends WeakRef<object> {
  /** Undefined for an instance that is meant to live on. */
  group: LeakhoundGroup | undefined = undefined;
  disposed = false;

  /** A Proxy trap. The record is the handler for its instance's own dispose methods, which saves a closure each. */
  apply(method: Method, receiver: unknown, args: unknown[]): unknown {
    this.disposed = true;
    return Reflect.apply(method, receiver, args);
  }
}

class Adopter {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is what puts a subclass's private field on any object.
    return object;
  }
}

/** A private field is as invisible as a WeakMap entry, at a tenth of the cost and with no work for the collector. */
class Stamp extends Adopter {
  readonly #leakhound: LeakhoundRecord;

  constructor(object: object, record: LeakhoundRecord) {
    super(object);
    this.#leakhound = record;
  }

  static read(object: object): LeakhoundRecord | undefined {
    return #leakhound in object ? object.#leakhound : undefined;
  }
}

export class LeakhoundRecordIndex {
  /** The fallback for objects that are not extensible, on which newer engines refuse private fields. */
  #refused: WeakMap<object, LeakhoundRecord> | undefined;

  get(object: object): LeakhoundRecord | undefined {
    return Stamp.read(object) ?? this.#refused?.get(object);
  }

  set(object: object, record: LeakhoundRecord): void {
    try {
      new Stamp(object, record);
    } catch {
      this.#refused ??= new WeakMap();
      this.#refused.set(object, record);
    }
  }
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' ? value !== null : typeof value === 'function';
}
