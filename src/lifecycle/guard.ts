import { DISPOSE_METHODS, methodName } from './dispose-methods.js';

/** The key under which a guard exposes the object that it wraps. */
const UNGUARDED = Symbol.for('leakhound.unguarded');

/** Keys that stay readable after disposal: dispose methods, status flags, and what `await` and printing use. */
const ALWAYS_READABLE = new Set<string | symbol>([
  ...DISPOSE_METHODS,
  'disposeAsync',
  'disposed',
  'destroyed',
  'closed',
  'then',
  'constructor',
  Symbol.toStringTag,
  Symbol.for('nodejs.util.inspect.custom'),
]);

type Method = (this: unknown, ...args: unknown[]) => unknown;

export function unguarded<T extends object>(object: T): T {
  return (Reflect.get(object, UNGUARDED) as T | undefined) ?? object;
}

/** Returns the callers as text, because an Error whose stack is unread keeps each frame's receiver alive. */
function callersOf(method: Method): string[] {
  const holder = { stack: '' };
  Error.captureStackTrace(holder, method);
  const calls = String(holder.stack).split('\n').slice(1);
  const outside = calls.filter((line) => !/[\\/]src[\\/](lifecycle|tracker)[\\/][\w-]+\.js:|[( ]node:/.test(line));
  return outside.length > 0 ? outside : calls;
}

/**
 * Returns a stand-in for the object that throws on any use after the object's disposal, and says where that happened.
 * Methods run on the object itself, so its private fields work, and so does clean-up that is still under way.
 */
export function guard<T extends object>(object: T): T {
  if (unguarded(object) !== object) return object;
  const name = object.constructor?.name ?? 'object';
  let disposedAt: string[] | undefined;

  const keys = [...DISPOSE_METHODS, 'disposeAsync'].filter((key) => typeof Reflect.get(object, key) === 'function');
  if (keys.length === 0) throw new TypeError(`This ${name} has no dispose, destroy, close or release method to guard.`);
  // Wrap the methods on the object itself: it may dispose itself, or be disposed by code that bypasses the stand-in.
  for (const key of keys) {
    const own = Object.getOwnPropertyDescriptor(object, key);
    const ownMethod = own && (Reflect.get(object, key) as Method);
    const value: Method = (...args) => {
      const callers = disposedAt ?? callersOf(value);
      try {
        return Reflect.apply(ownMethod ?? Reflect.get(Object.getPrototypeOf(object), key), object, args);
      } finally {
        disposedAt = callers;
      }
    };
    if (!Reflect.defineProperty(object, key, { value, writable: true, ...(!own && { configurable: true }) })) {
      throw new TypeError(
        `This ${name} is frozen, so its ${methodName(key)} method cannot be watched. Guard it first.`,
      );
    }
  }

  function check(verb: string, key?: string | symbol): void {
    if (!disposedAt) return;
    const what = key === undefined ? name : `${name}${typeof key === 'string' ? '.' : ''}${methodName(key)}`;
    const where = disposedAt.map((line) => line.replace(/^\s*at /, '')).join('\n  called from ');
    const error = new ReferenceError(`Cannot ${verb} ${what} after disposal. It was disposed by ${where}`);
    throw Object.assign(error, { code: 'ERR_USE_AFTER_DISPOSE' });
  }

  const methods = new WeakMap<Method, Method>();
  function onObject(method: Method, key: string | symbol): Method {
    const known = methods.get(method);
    if (known) return known;
    const forward = new Proxy(method, {
      apply(_, self, args) {
        if (!ALWAYS_READABLE.has(key)) check('call', key);
        const result = Reflect.apply(method, self === standIn ? object : self, args);
        return result === object ? standIn : result;
      },
    });
    methods.set(method, forward);
    return forward;
  }

  const checked =
    <Args extends unknown[], Result>(verb: string, action: (target: T, ...args: Args) => Result) =>
    (target: T, ...args: Args): Result => {
      check(verb, args[0] as string | symbol | undefined);
      return action(target, ...args);
    };

  const standIn: T = new Proxy(object, {
    get(target, key) {
      if (key === UNGUARDED) return target;
      if (!ALWAYS_READABLE.has(key)) check('use', key);
      const value: unknown = Reflect.get(target, key);
      const inherited = typeof value === 'function' && key !== 'constructor' && !Object.hasOwn(target, key);
      return inherited ? onObject(value as Method, key) : value;
    },
    set: checked('set', (target, key: string | symbol, value: unknown) => Reflect.set(target, key, value)),
    has: checked('look for', Reflect.has),
    deleteProperty: checked('delete', Reflect.deleteProperty),
    defineProperty: checked('define', Reflect.defineProperty),
    ownKeys: checked('list the properties of', Reflect.ownKeys),
  });
  return standIn;
}
