import { adaptMembers, copyMetadata } from './class-members.js';
import { escapeName, innerName, sourceOf } from './class-source.js';
import { type Plan, planFor, watchFreezing } from './construction.js';
import { isObject, type LeakhoundRecord } from './record.js';
import { addRecord, creationStack } from './track-instance.js';
import { type Settings, tracker } from './tracker.js';

export type Class = (abstract new (...args: never[]) => object) & { prototype: object };

/** The handler of the Proxy that stands in for a tracked class. */
class LeakhoundClassWatcher implements ProxyHandler<Class> {
  readonly standIn: Class;
  readonly #plan: Plan;
  readonly #subclassPlans = new WeakMap<object, Plan>();
  /** The `new.target` for direct instances of the class. V8 is several times slower when it is a Proxy. */
  readonly #newTarget: Class;

  constructor(original: Class, settings: Settings, newTargetIsStandIn: boolean) {
    this.standIn = new Proxy(original, this);
    this.#plan = planFor(original.prototype, original.prototype, settings);
    this.#newTarget = newTargetIsStandIn ? this.standIn : original;
  }

  // biome-ignore lint/complexity/noBannedTypes: the signature of the trap.
  construct(original: Class, args: unknown[], newTarget: Function): object {
    const direct = newTarget === this.standIn;
    const prototype: object = direct ? original.prototype : newTarget.prototype;
    const { makingPrototype, makingClass } = tracker;
    // This is the super() call of a tracked subclass, which records the instance once it is complete.
    if (!direct && makingPrototype === prototype && makingClass !== original) {
      return Reflect.construct(original, args, newTarget);
    }
    const { className, settings, freezes } = direct ? this.#plan : this.#planFor(prototype, original);
    const frozen = freezes ? new Map<object, LeakhoundRecord>() : undefined;
    const stopWatching = frozen && watchFreezing(prototype, settings, frozen);
    tracker.makingPrototype = prototype;
    tracker.makingClass = original;
    tracker.constructing++;
    try {
      const instance: object = Reflect.construct(original, args, direct ? this.#newTarget : newTarget);
      if (tracker.index.get(instance)) return instance;
      let stack = creationStack(settings, direct ? this.construct : newTarget);
      if (!direct && stack.length === 0) stack = creationStack(settings, this.construct);
      addRecord(instance, settings, stack, className, frozen?.get(instance));
      return instance;
    } finally {
      stopWatching?.();
      tracker.makingPrototype = makingPrototype;
      tracker.makingClass = makingClass;
      if (--tracker.constructing === 0 && tracker.disposedEarly.length > 0) tracker.disposedEarly.length = 0;
    }
  }

  /** A constructor function may be called without `new`, or as `Base.call(this)`. */
  apply(original: Class, receiver: unknown, args: unknown[]): unknown {
    const result: unknown = Reflect.apply(original, receiver, args);
    const instance = isObject(result) ? result : receiver;
    if (isObject(instance) && instance instanceof original && !tracker.index.get(instance)) {
      const { className, settings } = this.#planFor(Object.getPrototypeOf(instance), original);
      addRecord(instance, settings, creationStack(settings, this.apply), className);
    }
    return result;
  }

  #planFor(prototype: object, original: Class): Plan {
    let plan = this.#subclassPlans.get(prototype);
    if (!plan) {
      plan = planFor(prototype, original.prototype, this.#plan.settings);
      this.#subclassPlans.set(prototype, plan);
    }
    return plan;
  }
}

export function createStandIn(original: Class, settings: Settings, byStandardDecorator: boolean): Class {
  const source = sourceOf(original);
  const name = innerName(source);
  // Compilers put private statics on what a standard decorator returns, unless they leave them to the engine.
  const privatesOnOriginal = !byStandardDecorator || /\bstatic\s+(async\s+|[gs]et\s+|\*\s*)*#/.test(source);
  const needsOriginal = (value: string) =>
    (privatesOnOriginal && new RegExp(`${value}\\.#|[Pp]rivate\\w*\\(this\\.${value}`).test(source)) ||
    (name !== undefined && new RegExp(`${value}\\s*[!=]==?\\s*${escapeName(name)}(?![\\w$])`).test(source));
  const newTargetIsStandIn = /new\.target(?!\.(name|prototype))/.test(source) && !needsOriginal('new\\.target');
  const { standIn } = new LeakhoundClassWatcher(original, settings, newTargetIsStandIn);
  tracker.originals.set(standIn, original);
  adaptMembers(original, settings, privatesOnOriginal);
  copyMetadata(original, standIn);
  const { prototype } = original;
  if (prototype.constructor === original && !needsOriginal('constructor')) {
    Reflect.defineProperty(prototype, 'constructor', { value: standIn });
    if (Object.getPrototypeOf(original) !== Function.prototype) rememberRenamed(prototype);
  }
  return standIn;
}

function rememberRenamed(prototype: object): void {
  const { renamed } = tracker;
  // Prune whenever the size is a power of two, in case the program keeps creating classes.
  if ((renamed.size & (renamed.size - 1)) === 0) for (const ref of renamed) if (!ref.deref()) renamed.delete(ref);
  renamed.add(new WeakRef(prototype));
}

/**
 * V8 names a subclass's instances after `prototype.constructor`, and skips a Proxy there in favour of the base class.
 * Take snapshots inside this function, which temporarily puts the real classes back.
 */
export async function withRealClassNames<T>(takeSnapshot: () => T | Promise<T>): Promise<T> {
  const swapped: [prototype: object, standIn: object][] = [];
  for (const ref of tracker.renamed) {
    const prototype = ref.deref();
    const original = prototype && tracker.originals.get(prototype.constructor);
    if (!prototype || !original) continue;
    swapped.push([prototype, prototype.constructor]);
    Reflect.defineProperty(prototype, 'constructor', { value: original });
  }
  try {
    return await takeSnapshot();
  } finally {
    for (const [prototype, value] of swapped) Reflect.defineProperty(prototype, 'constructor', { value });
  }
}
