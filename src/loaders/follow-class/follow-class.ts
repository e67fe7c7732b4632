import { addModuleHooks, commonJsLoader } from '../../runtime/module-hooks.js';
import { type Plan, planFor } from '../../tracker/construction.js';
import { DEFAULT_SETTINGS } from '../../tracker/options.js';
import { isObject } from '../../tracker/record.js';
import type { Class } from '../../tracker/stand-in.js';
import { addRecord, creationStack } from '../../tracker/track-instance.js';
import { tracker } from '../../tracker/tracker.js';
import { initialize, rewriteLoaded } from './hooks.js';
import { HOOK, rewrite } from './rewrite.js';

/** The number of instances made, by class name. A name that matched no class is absent. */
export type Sightings = Map<string, number>;

/** What the rewritten constructors call. */
class LeakhoundFollower {
  readonly sightings: Sightings = new Map();
  /** The prototypes of the followed classes, with their names. */
  readonly #followed = new WeakMap<object, string>();
  readonly #plans = new WeakMap<object, Plan>();
  #resetting = false;

  define(name: string, Class?: Class): void {
    if (!this.sightings.has(name)) this.sightings.set(name, 0);
    if (!Class) return;
    this.#followed.set(Class.prototype, name);
    this.#planFor(Class.prototype);
  }

  begin(newTarget: Class | undefined): void {
    if (!newTarget) return;
    this.#planFor(newTarget.prototype);
    tracker.constructing++;
    if (this.#resetting) return;
    // A constructor that throws never reaches `end`.
    this.#resetting = true;
    void Promise.resolve().then(() => {
      this.#resetting = false;
      tracker.constructing = tracker.disposedEarly.length = 0;
    });
  }

  end(name: string, newTarget: Class | undefined, self: unknown, returned?: unknown): unknown {
    if (!newTarget) return returned;
    const instance = isObject(returned) ? returned : self;
    this.sightings.set(name, (this.sightings.get(name) ?? 0) + 1);
    if (isObject(instance) && !tracker.index.get(instance) && !this.#isRecordedLater(name, newTarget.prototype)) {
      const { className, settings } = this.#planFor(Object.getPrototypeOf(instance) ?? newTarget.prototype);
      let stack = creationStack(settings, newTarget);
      if (stack.length === 0) stack = creationStack(settings, this.end);
      addRecord(instance, settings, stack, className);
    }
    if (--tracker.constructing === 0) tracker.disposedEarly.length = 0;
    return returned;
  }

  /** Whether a followed subclass, or `track` with its own options, will record the instance instead. */
  #isRecordedLater(name: string, prototype: object): boolean {
    return tracker.makingPrototype === prototype || (this.#followed.get(prototype) ?? name) !== name;
  }

  #planFor(prototype: object): Plan {
    let plan = this.#plans.get(prototype);
    if (plan) return plan;
    let base: object | null = prototype;
    while (base && !this.#followed.has(base)) base = Object.getPrototypeOf(base);
    plan = planFor(prototype, base ?? prototype, DEFAULT_SETTINGS);
    plan.className = this.#followed.get(prototype) ?? plan.className;
    this.#plans.set(prototype, plan);
    return plan;
  }
}

/**
 * Tracks the classes with these names in every module that is loaded from now on. Call it after any loader that
 * compiles TypeScript. The map that it returns fills as they are found.
 */
export function followClasses(names: readonly string[]): Sightings {
  const follower = new LeakhoundFollower();
  Object.defineProperty(globalThis, HOOK, { value: follower });
  const { _compile } = commonJsLoader.prototype;
  commonJsLoader.prototype._compile = function (source, file, ...rest) {
    return _compile.call(this, rewrite(source, file, names), file, ...rest);
  };
  initialize(names);
  addModuleHooks(
    { load: (url, context, next) => rewriteLoaded(url, next(url, context)) },
    'src/loaders/follow-class/hooks.js',
    names,
  );
  return follower.sightings;
}
