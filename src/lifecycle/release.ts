import { types } from 'node:util';
import { callDispose, isThenable, throwTogether } from './disposal.js';
import { DISPOSE_METHODS } from './dispose-methods.js';
import { unguarded } from './guard.js';

export interface ReleaseOptions {
  /**
   * Also releases the plain objects, arrays, Maps and Sets that it leads to, and disposes the class instances among
   * their contents. Only for data that nothing else uses.
   */
  deep?: boolean;
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Recognises a plain object by the depth of its prototype chain, which also works across realms. */
function isData(object: object): boolean {
  if (Array.isArray(object) || types.isMap(object) || types.isSet(object)) return true;
  const prototype = Object.getPrototypeOf(object);
  return (prototype === null || Object.getPrototypeOf(prototype) === null) && !types.isModuleNamespaceObject(object);
}

/** Empties the object and passes its references to `found`. Flags such as `closed`, and dispose methods, stay. */
function clear(object: object, found: (value: unknown) => void): void {
  if (types.isMap(object) || types.isSet(object)) {
    for (const entry of object.entries()) entry.forEach(found);
    object.clear();
  } else if (Array.isArray(object)) {
    object.forEach(found);
    Reflect.set(object, 'length', 0);
  } else if (ArrayBuffer.isView(object)) return;
  for (const key of Reflect.ownKeys(object)) {
    // Read the descriptor, so that no getter runs.
    const { value } = Object.getOwnPropertyDescriptor(object, key) ?? {};
    if (typeof value === 'function' ? DISPOSE_METHODS.includes(key) : !isObject(value)) continue;
    found(value);
    Reflect.defineProperty(object, key, { value: undefined });
  }
}

/**
 * Calls the object's dispose method, then clears its references to other objects, so that a stray pointer to it pins
 * nothing else. Private fields (`#name`) and variables in closures are out of reach. When a dispose method returns a
 * promise, its object is cleared once that settles, and `release` returns a promise too.
 */
export function release(object: object, { deep = false }: ReleaseOptions = {}): Promise<void> | undefined {
  const root = unguarded(object);
  // A Set visits what is added during iteration, so it is both the queue and the guard against cycles.
  const queue = new Set([root]);
  const remaining = queue.values();
  const errors: unknown[] = [];
  const found = (value: unknown) => {
    if (deep && isObject(value)) queue.add(unguarded(value));
  };

  function drain(): Promise<void> | undefined {
    for (const next of remaining) {
      const finish = () => (next === root || isData(next)) && clear(next, found);
      try {
        const result = callDispose(next);
        if (isThenable(result)) {
          return Promise.resolve(result)
            .catch((error) => errors.push(error))
            .then(finish)
            .then(drain);
        }
      } catch (error) {
        errors.push(error);
      }
      finish();
    }
    throwTogether(errors);
    return undefined;
  }
  return drain();
}
