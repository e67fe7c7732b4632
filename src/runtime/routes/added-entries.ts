import { types } from 'node:util';
import { isObject } from '../excerpt/reflection.js';
import { longestListOf } from '../writes/listeners.js';
import type { LeakhoundRequest } from './served-requests.js';

/** More writes than this are not recorded. Each takes about 100 bytes, and keeps its key if that is a string. */
const MAX_WRITES = 20_000;

function containsOf(holder: object, isContainer: boolean): (entry: unknown) => boolean {
  if (types.isMap(holder)) return (key) => Map.prototype.has.call(holder, key);
  if (types.isSet(holder)) return (value) => Set.prototype.has.call(holder, value);
  if (holder instanceof EventTarget) {
    const listeners = new Set(
      longestListOf(holder)
        .slice(-MAX_WRITES)
        .map((record): unknown => Reflect.get(record, 'listener')),
    );
    return (listener) => listeners.has(listener);
  }
  if (!Array.isArray(holder)) return (key) => !isContainer || Object.hasOwn(holder, key as PropertyKey);
  // The new entries are at one of the array's ends.
  const elements = new Set<unknown>([...holder.slice(0, MAX_WRITES), ...holder.slice(-MAX_WRITES)]);
  return (value) => elements.has(value);
}

/** The entries that were added to one holder, each with the request that added it. Objects are held weakly. */
export class LeakhoundAddedEntries {
  readonly #writes: { entry: unknown; request: LeakhoundRequest | undefined }[] = [];

  /** `entry` is the key of a Map or a dictionary, and otherwise the value. */
  note(entry: unknown, request: LeakhoundRequest | undefined): void {
    if (this.#writes.length < MAX_WRITES)
      this.#writes.push({ entry: isObject(entry) ? new WeakRef(entry) : entry, request });
  }

  /** The request behind each entry that has stayed. Unless the holder is a container, collect garbage first. */
  stayedIn(holder: object | undefined, isContainer: boolean): (LeakhoundRequest | undefined)[] {
    const contains = holder && containsOf(holder, isContainer);
    // A key that is set again is no new entry.
    const seen = new Set<unknown>();
    return this.#writes.flatMap(({ entry: stored, request }) => {
      const entry: unknown = stored instanceof WeakRef ? stored.deref() : stored;
      const isRepeat = !Array.isArray(holder) && seen.size === seen.add(entry).size;
      return entry !== undefined && !isRepeat && contains?.(entry) ? [request] : [];
    });
  }
}
