import { type TrackOptions, toSettings } from './options.js';
import { isObject } from './record.js';
import { type Class, createStandIn } from './stand-in.js';
import { tracker } from './tracker.js';

/** Unlike a construct signature, this admits classes whose constructor is private. */
// biome-ignore lint/complexity/noBannedTypes: see above.
export type AnyClass<Instance = object> = Function & { prototype: Instance };

/**
 * Returns a class to use in place of this one. It behaves the same, and each of its instances is checked for being
 * disposed and collected. Also a decorator, standard or experimental: `@track` or `@track({ label: 'cart' })`.
 */
export function track<T extends AnyClass>(Class: T, options?: TrackOptions | { kind: 'class' }): T;
export function track(options?: TrackOptions): <T extends AnyClass>(Class: T, context?: { kind: 'class' }) => T;
export function track(...[first, second]: unknown[]): unknown {
  if (typeof first === 'function' || second !== undefined) {
    return isContext(second) ? trackClass(first, undefined, second) : trackClass(first, second as TrackOptions);
  }
  // biome-ignore lint/complexity/noArguments: track() makes a decorator, while track(undefined) is a broken import.
  if (arguments.length > 0 && !isPlainObject(first)) throw notAClass(first);
  toSettings(first as TrackOptions | undefined);
  return (Class: unknown, context?: unknown) => trackClass(Class, first as TrackOptions | undefined, context);
}

function trackClass(Class: unknown, options: TrackOptions | undefined, context?: unknown): unknown {
  if (isContext(context) && context.kind !== 'class') {
    throw new TypeError(`@track decorates a class, not a ${context.kind}.`);
  }
  if (typeof Class !== 'function' || !isObject(Class.prototype)) throw notAClass(Class);
  const settings = toSettings(options);
  const original = tracker.originals.get(Class);
  if (original && options === undefined) return Class;
  return createStandIn((original ?? Class) as Class, settings, isContext(context));
}

function isContext(value: unknown): value is { kind: string } {
  return isObject(value) && 'kind' in value && 'addInitializer' in value;
}

function isPlainObject(value: unknown): boolean {
  return isObject(value) && Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value) === null;
}

function notAClass(value: unknown): TypeError {
  if (!isObject(value)) return new TypeError(`track() takes a class, not ${String(value)}.`);
  const what = typeof value === 'function' ? 'what a factory returns' : 'one object';
  return new TypeError(`track() takes a class. To track ${what}, use trackInstance().`);
}
