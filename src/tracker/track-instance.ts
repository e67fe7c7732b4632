import { types } from 'node:util';
import { DISPOSE_METHODS, findDisposeMethod, methodName } from '../lifecycle/dispose-methods.js';
import type { Frame } from '../portable/frame.js';
import { captureStack, NO_STACK } from '../runtime/stack.js';
import { behindProxy, watchDisposal } from './disposal.js';
import { type TrackOptions, toSettings } from './options.js';
import { isObject, LeakhoundRecord, type MethodKey } from './record.js';
import { type Settings, tracker } from './tracker.js';

/** Each frame costs about 0.5 µs. Six reach through a factory or two to the code that asked for the instance. */
const STACK_DEPTH = 6;

export function creationStack(settings: Settings, below: Parameters<typeof captureStack>[0]): readonly Frame[] {
  return settings.stacks && !settings.longLived ? captureStack(below, STACK_DEPTH) : NO_STACK;
}

export function classNameOf(prototype: object | null): string {
  for (let link = prototype; link; link = Object.getPrototypeOf(link)) {
    const name: unknown = (link.constructor as { name?: unknown } | undefined)?.name;
    if (typeof name === 'string' && name) return name;
  }
  return 'Object';
}

/** Starts the record of an instance that has none. `className` is given when its prototype is already watched. */
export function addRecord(
  instance: object,
  settings: Settings,
  stack: readonly Frame[],
  className?: string,
  record = new LeakhoundRecord(instance),
): LeakhoundRecord {
  tracker.index.set(instance, record);
  if (settings.longLived) return record;
  const { methods } = settings;
  const disposeKey = watchDisposal(instance, record, methods, className !== undefined);
  const name = settings.name ?? className ?? classNameOf(Object.getPrototypeOf(instance));
  if (disposeKey === undefined) checkNamedMethods(instance, name, methods);
  record.group = tracker.groupFor(name, settings.label, stack, disposeKey, methods);
  if (tracker.disposedEarly.length > 0 && tracker.disposedEarly.includes(instance)) record.disposed = true;
  tracker.records.add(record);
  return record;
}

/** Throws for a misspelt method name, which would otherwise silently turn off the check for disposal. */
function checkNamedMethods(instance: object, name: string, methods: readonly MethodKey[]): void {
  if (methods === DISPOSE_METHODS || methods.length === 0 || findDisposeMethod(instance, methods)) return;
  throw new TypeError(
    `${name} has no method ${methods.map(methodName).join(' or ')}, which its "dispose" option names.`,
  );
}

/** Applies options to an instance that is tracked already. Its creation stack and scope stay. */
function amend(instance: object, record: LeakhoundRecord, settings: Settings): void {
  const { group } = record;
  if (!group) return;
  if (settings.longLived) {
    record.group = undefined;
    return;
  }
  const methods = settings.methods === DISPOSE_METHODS ? group.methods : settings.methods;
  const disposeKey = methods === group.methods ? group.disposeKey : watchDisposal(instance, record, methods, false);
  const name = settings.name ?? group.className;
  if (disposeKey === undefined) checkNamedMethods(instance, name, methods);
  record.group = tracker.groupFor(name, settings.label ?? group.label, group.stack, disposeKey, methods, group.scope);
}

/** Copies a frozen literal, whose methods cannot be wrapped in place. The copy keeps the original alive. */
function watchedCopy<T extends object>(original: T, record: LeakhoundRecord, settings: Settings): T | undefined {
  const prototype: object | null = Object.getPrototypeOf(original);
  if (prototype && Object.getPrototypeOf(prototype)) return undefined;
  const descriptors: Record<MethodKey, PropertyDescriptor> = Object.getOwnPropertyDescriptors(original);
  const keys = settings.methods.filter((key) => typeof descriptors[key]?.value === 'function');
  if (keys.length === 0 || !record.group) return undefined;
  for (const key of keys) descriptors[key].value = new Proxy(descriptors[key].value.bind(original), record);
  const { className, label, stack } = record.group;
  record.group = tracker.groupFor(className, label, stack, keys[0], settings.methods);
  const copy: T = Object.create(prototype, descriptors);
  tracker.index.set(copy, record);
  return Object.freeze(copy);
}

/**
 * Tracks one object, such as the product of a factory, and returns what to use in its place: the object itself,
 * unless it is a frozen literal with a dispose method. On a tracked instance it changes the options given.
 */
export function trackInstance<T extends object>(object: T, options?: TrackOptions): T {
  if (!isObject(object)) throw new TypeError(`trackInstance() takes an object, not ${String(object)}.`);
  const settings = toSettings(options);
  const instance = types.isProxy(object) && !tracker.index.get(object) ? behindProxy(object) : object;
  const known = tracker.index.get(instance);
  if (known) {
    amend(instance, known, settings);
    return object;
  }
  const record = addRecord(instance, settings, creationStack(settings, trackInstance));
  if (record.group?.disposeKey !== undefined || instance !== object || !Object.isFrozen(object)) return object;
  return watchedCopy(object, record, settings) ?? object;
}
