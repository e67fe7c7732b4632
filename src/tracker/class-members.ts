import { types } from 'node:util';
import { innerName, isFactory, sourceOf, usesPrivateName } from './class-source.js';
import { isObject, type Method } from './record.js';
import { addRecord, creationStack } from './track-instance.js';
import { type Settings, tracker } from './tracker.js';

function wrapMembers(owner: object, wrap: (member: Method) => Method): void {
  for (const key of Reflect.ownKeys(owner)) {
    const descriptor = Object.getOwnPropertyDescriptor(owner, key) ?? {};
    for (const part of ['value', 'get', 'set'] as const) {
      const member: unknown = descriptor[part];
      if (key === 'constructor' || typeof member !== 'function' || /^class\b/.test(sourceOf(member))) continue;
      const wrapped = wrap(member as Method);
      if (wrapped !== member) Reflect.defineProperty(owner, key, { [part]: wrapped });
    }
  }
}

/** `this.#count` in a static member throws unless `this` is the class itself, so its stand-in is swapped for it. */
function withOriginalThis(member: Method, original: object): Method {
  return new Proxy(member, {
    apply: (target, receiver, args) =>
      Reflect.apply(target, tracker.originals.get(receiver) === original ? original : receiver, args),
  });
}

/** `new Cart()` inside Cart bypasses the stand-in, so the instance is tracked when the member returns it. */
function trackingResult(member: Method, prototype: object, settings: Settings): Method {
  function apply(target: Method, receiver: unknown, args: unknown[]): unknown {
    const result = Reflect.apply(target, receiver, args);
    const stack = creationStack(settings, apply);
    const adopt = (value: unknown) => {
      const isNew =
        isObject(value) && Object.prototype.isPrototypeOf.call(prototype, value) && !tracker.index.get(value);
      if (isNew) addRecord(value, settings, stack);
      return value;
    };
    return types.isPromise(result) ? result.then(adopt) : adopt(result);
  }
  return new Proxy(member, { apply });
}

/** Repairs the members for which it matters that the class and its stand-in are two objects. */
export function adaptMembers(
  original: object & { prototype: object },
  settings: Settings,
  privatesOnOriginal: boolean,
): void {
  const name = innerName(sourceOf(original));
  const adapt = (swapThis: boolean) => (member: Method) => {
    const source = sourceOf(member);
    const adapted = swapThis && usesPrivateName(source) ? withOriginalThis(member, original) : member;
    return isFactory(source, name) ? trackingResult(adapted, original.prototype, settings) : adapted;
  };
  wrapMembers(original, adapt(privatesOnOriginal));
  wrapMembers(original.prototype, adapt(false));
}

/** Copies the reflect-metadata entries, where dependency injection looks up a class's parameter types. */
export function copyMetadata(original: object, standIn: object): void {
  const reflect = Reflect as {
    getOwnMetadataKeys?(target: object): unknown[];
    getOwnMetadata?(key: unknown, target: object): unknown;
    defineMetadata?(key: unknown, value: unknown, target: object): void;
  };
  for (const key of reflect.getOwnMetadataKeys?.(original) ?? []) {
    reflect.defineMetadata?.(key, reflect.getOwnMetadata?.(key, original), standIn);
  }
}
