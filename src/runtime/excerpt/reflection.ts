// Reads what a live object refers to without running any of the program's code: no getter, iterator or Proxy trap.
import { types } from 'node:util';
import { allLocal, inspect, type Remote, toRemote } from '../experiments/mirror.js';
import type { Place } from './excerpt-graph.js';

export interface Scope {
  isModule: boolean;
  variables: [name: string, value: unknown][];
}

/** What only the inspector can see of an object. */
export interface Hidden {
  place?: Place;
  /** Private fields and methods. */
  members: [name: string, value: unknown][];
  /** The internal slots by name, such as `[[Target]]`. */
  slots: Map<string, unknown>;
}

const SLOTS =
  /^\[\[(Scopes|Target|Handler|TargetFunction|BoundThis|BoundArgs|PromiseResult|PrivateMethods|Generator\w+)\]\]$/;
/** These properties link each of Node's timers to all the others. Timers count as resources, so they are not followed. */
export const TIMER_LINKS = /^_idle(Next|Prev)$/;

export const isObject = (value: unknown): value is object => Object(value) === value;

export const textOf = (fn: object): string => Function.prototype.toString.call(fn);

/** Whether the value is an arrow function that uses `this`. The inspector does not show that captured `this`. */
export const isArrowWithThis = (value: unknown): value is object =>
  typeof value === 'function' && /^(async\s*)?(\([^{]*?\)|\(\{.*?\)|[\w$]+)\s*=>.*\bthis\b/s.test(textOf(value));

/** Returns undefined for an accessor, and for a variable whose declaration has not run yet. */
export function ownValue(owner: object, key: PropertyKey): unknown {
  try {
    return Reflect.getOwnPropertyDescriptor(owner, key)?.value;
  } catch {
    return undefined;
  }
}

export const entriesOf = (owner: object): [string, unknown][] =>
  Object.getOwnPropertyNames(owner).map((name) => [name, ownValue(owner, name)]);

/** The object's prototype chain, up to but excluding the first Proxy. */
export function prototypesOf(object: object): object[] {
  const chain: object[] = [];
  for (let at = Reflect.getPrototypeOf(object); at && !types.isProxy(at); at = Reflect.getPrototypeOf(at))
    chain.push(at);
  return chain;
}

export const classesOf = (object: object): object[] =>
  prototypesOf(object)
    .map((prototype) => ownValue(prototype, 'constructor'))
    .filter((value): value is object => typeof value === 'function');

export function nameOf(fn: object): string {
  const name = types.isProxy(fn) ? undefined : ownValue(fn, 'name');
  return typeof name === 'string' ? name : '';
}

/** Each call takes about a third of a millisecond. */
export function hiddenOf(object: object): Hidden {
  const { internalProperties = [], privateProperties = [] } = inspect(toRemote(object));
  const slots = internalProperties.filter(({ name }) => SLOTS.test(name));
  const values = allLocal([...privateProperties, ...slots].map(({ value }): Remote | undefined => value));
  const place = internalProperties.find(({ name }) => /^\[\[(Function|Generator)Location\]\]$/.test(name));
  const all = new Map(slots.map(({ name }, at) => [name, values[privateProperties.length + at]]));
  const methods = Array.from((all.get('[[PrivateMethods]]') ?? []) as { name: string; value: unknown }[]);
  return {
    place: place?.value?.value as Place | undefined,
    members: [
      ...privateProperties.map(({ name }, at): [string, unknown] => [name, values[at]]),
      ...methods.map(({ name, value }): [string, unknown] => [name, value]),
    ],
    slots: all,
  };
}

/** The scopes around a function, innermost first and without the global one. */
export function scopesOf({ slots }: Hidden): Scope[] {
  return Array.from((slots.get('[[Scopes]]') ?? []) as { description: string; object: object }[])
    .filter(({ description }) => description !== 'Global')
    .map(({ description, object }) => ({ isModule: description === 'Module', variables: entriesOf(object) }));
}
