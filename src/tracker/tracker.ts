import type { Frame } from '../portable/frame.js';
import { NO_STACK } from '../runtime/stack.js';
import { LeakhoundGroup, LeakhoundRecordIndex, type MethodKey } from './record.js';
import { LeakhoundRecordList } from './record-list.js';

/** Labels made from ids and stacks made by recursion are unbounded. Past these limits, instances go without them. */
const MAX_GROUPS_PER_STACK = 100;
const MAX_STACKS_PER_SCOPE = 5_000;

/** The options of `track` and `trackInstance` with their defaults filled in. */
export interface Settings {
  name: string | undefined;
  label: string | undefined;
  methods: readonly MethodKey[];
  stacks: boolean;
  longLived: boolean;
}

/** All that is known about tracked instances in one realm. Every copy of the package uses the same one. */
export class LeakhoundTracker {
  readonly records = new LeakhoundRecordList();
  readonly index = new LeakhoundRecordIndex();
  /** Maps each stand-in that `track` returned to its original class. */
  readonly originals = new WeakMap<object, object>();
  /** Prototypes of subclasses whose `constructor` is a stand-in. */
  readonly renamed = new Set<WeakRef<object>>();
  /** Our wrappers of dispose methods on prototypes. */
  readonly watchers = new WeakSet<object>();
  /** How many tracked constructors are running, and the objects that were disposed before theirs returned. */
  constructing = 0;
  readonly disposedEarly: unknown[] = [];
  /** The prototype of the object that the innermost tracked constructor is making, and that constructor. */
  makingPrototype: unknown;
  makingClass: unknown;

  scope = 0;
  /** Overrides `scope` where it returns a number. */
  scopeOfCaller: (() => number | undefined) | undefined;
  readonly groups = new Map<number, Map<readonly Frame[], LeakhoundGroup[]>>();

  currentScope(): number {
    return this.scopeOfCaller?.() ?? this.scope;
  }

  groupFor(
    className: string,
    label: string | undefined,
    stack: readonly Frame[],
    disposeKey: MethodKey | undefined,
    methods: readonly MethodKey[],
    scope = this.currentScope(),
  ): LeakhoundGroup {
    let byStack = this.groups.get(scope);
    if (!byStack) {
      byStack = new Map();
      this.groups.set(scope, byStack);
    }
    let groups = byStack.get(stack);
    if (!groups) {
      if (byStack.size >= MAX_STACKS_PER_SCOPE && stack !== NO_STACK) {
        return this.groupFor(className, label, NO_STACK, disposeKey, methods, scope);
      }
      groups = [];
      byStack.set(stack, groups);
    }
    for (const group of groups) {
      if (group.className === className && group.label === label && group.disposeKey === disposeKey) return group;
    }
    if (groups.length >= MAX_GROUPS_PER_STACK && label !== undefined) {
      return this.groupFor(className, undefined, stack, disposeKey, methods, scope);
    }
    const group = new LeakhoundGroup(className, label, stack, scope, disposeKey, methods);
    groups.push(group);
    return group;
  }
}

/** Returns the object that all copies of the package in this realm share under this name. It is not enumerable. */
export function sharedInRealm<T extends object>(name: string, create: () => T): T {
  const key = Symbol.for(`leakhound.${name}`);
  if (!Object.hasOwn(globalThis, key)) Object.defineProperty(globalThis, key, { value: create(), configurable: true });
  return Reflect.get(globalThis, key) as T;
}

// The number changes with the shape of the class, since two versions of the package may meet in one process.
export const tracker = sharedInRealm('tracker.1', () => new LeakhoundTracker());
