import { inspect, types } from 'node:util';
import { handsOut, sourcesOfChain } from './class-source.js';
import { isObject, type LeakhoundRecord, type Method, type MethodKey } from './record.js';
import { tracker } from './tracker.js';

/** Reactive wrappers and `guard` nest two or three deep. */
const MAX_PROXY_DEPTH = 4;

/** Returns the target of a Proxy. Only util.inspect can see the target, and passes it to a custom inspector. */
export function behindProxy(proxy: object, prototype: object | null = Object.getPrototypeOf(proxy)): object {
  if (!prototype) return proxy;
  let target = proxy;
  const before = Object.getOwnPropertyDescriptor(prototype, inspect.custom);
  function note(this: object) {
    if (target === proxy) target = this;
    return '';
  }
  if (!Reflect.defineProperty(prototype, inspect.custom, { value: note, configurable: true })) return proxy;
  try {
    inspect(proxy, { showProxy: true, depth: MAX_PROXY_DEPTH });
  } finally {
    if (before) Reflect.defineProperty(prototype, inspect.custom, before);
    else Reflect.deleteProperty(prototype, inspect.custom);
  }
  return target;
}

/** The Proxy handler around a dispose method on a prototype. A Proxy keeps the method's name, length and properties. */
class LeakhoundDisposeWatcher {
  constructor(
    private readonly prototype: object,
    private readonly key: MethodKey,
    private readonly inherited: boolean,
  ) {}

  apply(method: Method, receiver: unknown, args: unknown[]): unknown {
    if (isObject(receiver)) this.note(receiver);
    // Look up an inherited method at each call, as an unwrapped call would, so that a spy on the base class sees it.
    const current = this.inherited ? Reflect.get(Object.getPrototypeOf(this.prototype), this.key, receiver) : method;
    return Reflect.apply(current, receiver, args);
  }

  private note(receiver: object): void {
    let record = tracker.index.get(receiver);
    if (!record && types.isProxy(receiver)) record = tracker.index.get(behindProxy(receiver, this.prototype));
    if (record?.group?.methods.includes(this.key)) record.disposed = true;
    else if (!record && tracker.constructing > 0) tracker.disposedEarly.push(receiver);
  }
}

/** Wraps one method. An inherited one is shadowed, which leaves base classes such as Node's streams as they are. */
function watchMethod(prototype: object, key: MethodKey): boolean {
  for (let owner: object | null = prototype; owner; owner = Object.getPrototypeOf(owner)) {
    const descriptor = Object.getOwnPropertyDescriptor(owner, key);
    if (!descriptor) continue;
    if (typeof descriptor.value !== 'function') return false;
    if (tracker.watchers.has(descriptor.value)) return true;
    const inherited = owner !== prototype;
    const value = new Proxy(descriptor.value as Method, new LeakhoundDisposeWatcher(prototype, key, inherited));
    tracker.watchers.add(value);
    const shadow = { writable: true, configurable: true, enumerable: descriptor.enumerable };
    return Reflect.defineProperty(prototype, key, inherited ? { ...shadow, value } : { value });
  }
  return false;
}

export function watchPrototype(prototype: object, methods: readonly MethodKey[]): void {
  for (const key of methods) watchMethod(prototype, key);
}

const handedOut = new WeakMap<object, Map<MethodKey, boolean>>();

/** Whether a class passes the method around. Its calls then go unseen, and a wrapper breaks `off(e, this.close)`. */
function isHandedOut(prototype: object | null, key: MethodKey): boolean {
  if (!prototype) return false;
  let known = handedOut.get(prototype);
  if (!known) {
    known = new Map();
    handedOut.set(prototype, known);
  }
  if (!known.has(key)) known.set(key, handsOut(sourcesOfChain(prototype), key));
  return known.get(key) === true;
}

function readMethod(instance: object, key: MethodKey): Method | undefined {
  try {
    const value = (instance as Record<MethodKey, unknown>)[key];
    return typeof value === 'function' ? (value as Method) : undefined;
  } catch {
    // The property is a getter that throws on an object that is not ready yet.
    return undefined;
  }
}

/**
 * Makes each dispose method of the instance mark its record, and returns the first method's key. If any cannot be
 * watched, returns undefined: disposal could go unseen, so the instance is judged only on being collected.
 */
export function watchDisposal(
  instance: object,
  record: LeakhoundRecord,
  methods: readonly MethodKey[],
  prototypeWasWatched: boolean,
): MethodKey | undefined {
  let first: MethodKey | undefined;
  let blind = false;
  for (const key of methods) {
    const method = readMethod(instance, key);
    if (!method) continue;
    first ??= key;
    if (tracker.watchers.has(method)) continue;
    const prototype: object | null = Object.getPrototypeOf(instance);
    if (!Object.hasOwn(instance, key)) {
      blind ||= !prototype || !watchMethod(prototype, key);
    } else if (!(prototypeWasWatched && method.name === `bound ${String(key)}` && prototype && key in prototype)) {
      blind ||= isHandedOut(prototype, key) || !watchOwn(instance, key, method, record);
    }
  }
  return blind ? undefined : first;
}

function watchOwn(instance: object, key: MethodKey, method: Method, record: LeakhoundRecord): boolean {
  const isData = Object.getOwnPropertyDescriptor(instance, key)?.value === method;
  return isData && Reflect.defineProperty(instance, key, { value: new Proxy(method, record) });
}
