import { assignsOwn, sourcesOfChain } from './class-source.js';
import { watchDisposal, watchPrototype } from './disposal.js';
import { isObject, LeakhoundRecord } from './record.js';
import { classNameOf } from './track-instance.js';
import { type Settings, tracker } from './tracker.js';

/** The facts that are worked out once for a tracked class, and once for each of its subclasses. */
export interface Plan {
  className: string;
  settings: Settings;
  /** Whether a constructor may freeze the instance. */
  freezes: boolean;
}

/** `prototype` is the prototype of the instances, and `base` is the prototype of the tracked class. */
export function planFor(prototype: object, base: object, settings: Settings): Plan {
  watchPrototype(prototype, settings.methods);
  // An untracked subclass sets its fields after the instance is recorded, too late for them to be watched.
  const subclasses = sourcesOfChain(prototype, base);
  const blind = settings.methods.some((key) => assignsOwn(subclasses, key));
  return {
    className: classNameOf(prototype),
    settings: blind ? { ...settings, methods: [] } : settings,
    freezes: /Object\.freeze\(|freeze\(this/i.test(sourcesOfChain(base)),
  };
}

/**
 * Until the returned function is called, wraps an instance's own dispose methods just before the instance is frozen,
 * after which they could not be replaced. The records created for those instances are put in `records`.
 */
export function watchFreezing(
  prototype: object,
  settings: Settings,
  records: Map<object, LeakhoundRecord>,
): () => void {
  const { freeze } = Object;
  Reflect.set(Object, 'freeze', (object: unknown) => {
    if (isObject(object) && Object.getPrototypeOf(object) === prototype && !records.has(object)) {
      const record = new LeakhoundRecord(object);
      records.set(object, record);
      const watched = watchDisposal(object, record, settings.methods, true) !== undefined;
      for (const key of watched ? settings.methods : []) {
        const method: unknown = Object.getOwnPropertyDescriptor(object, key)?.value;
        if (typeof method === 'function') tracker.watchers.add(method);
      }
    }
    return freeze(object);
  });
  return () => Reflect.set(Object, 'freeze', freeze);
}
