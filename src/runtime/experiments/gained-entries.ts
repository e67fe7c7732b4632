// Takes out of a container the entries that it has gained since a mark. Under the seal, the rollback would remove
// those entries anyway, and the older ones are not touched.
import { types } from 'node:util';
import { sizeOf } from './containers.js';

/** Removes the gained entries, and returns their values. It returns none if it cannot tell which they are. */
export type Drop = (container: object) => unknown[];

const weakOrPlain = (value: unknown): unknown => (Object(value) === value ? new WeakRef(value as object) : value);

function markArray(array: unknown[]): Drop {
  const [length, last] = [array.length, weakOrPlain(array.at(-1))];
  return (container) => {
    const now = container as unknown[];
    const wasLast = (at: number): boolean => Object.is(now[at], last instanceof WeakRef ? last.deref() : last);
    const gained = now.length - length;
    const from = length === 0 || wasLast(length - 1) ? length : wasLast(now.length - 1) ? 0 : undefined;
    return from === undefined || gained <= 0 ? [] : Array.prototype.splice.call(now, from, gained);
  };
}

/** A Map or a Set keeps its entries in the order in which they were added. */
function markCollection(size: number): Drop {
  return (container) => {
    const { entries, delete: remove } = types.isMap(container) ? Map.prototype : Set.prototype;
    const gained: [unknown, unknown][] = [];
    let at = 0;
    for (const entry of Reflect.apply(entries, container, []) as Iterable<[unknown, unknown]>)
      if (at++ >= size) gained.push(entry);
    for (const [key] of gained) Reflect.apply(remove, container, [key]);
    return gained.map(([, value]) => value);
  };
}

function markDictionary(keys: Set<string>): Drop {
  return (container) =>
    Object.keys(container)
      .filter((key) => !keys.has(key))
      .flatMap((key) => {
        const value: unknown = Object.getOwnPropertyDescriptor(container, key)?.value;
        return Reflect.deleteProperty(container, key) ? [value] : [];
      });
}

/** The returned function does not keep the container or any of its entries alive. */
export function markEnd(container: object): Drop {
  if (Array.isArray(container)) return markArray(container);
  if (types.isMap(container) || types.isSet(container)) return markCollection(sizeOf(container));
  return markDictionary(new Set(Object.keys(container)));
}
