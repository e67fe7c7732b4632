// localStorage and sessionStorage get a copy that is thrown away with the document.
import type { Undo } from '../../runtime/experiments/containers.js';
import { hold, prototypeOf, replace } from './patch.js';

const WHAT = 'a write to localStorage or sessionStorage';
const METHODS = ['getItem', 'setItem', 'removeItem', 'clear', 'key'] as const;

class LeakhoundStorage {
  constructor(readonly items: Map<string, string>) {}

  getItem(key: unknown): string | null {
    return this.items.get(String(key)) ?? null;
  }

  key(at: unknown): string | null {
    return [...this.items.keys()][Number(at)] ?? null;
  }

  setItem(key: unknown, value: unknown): void {
    hold(WHAT);
    this.items.set(String(key), String(value));
  }

  removeItem(key: unknown): void {
    hold(WHAT);
    this.items.delete(String(key));
  }

  clear(): void {
    hold(WHAT);
    this.items.clear();
  }
}

/** An item can also be used as a property. */
function asStorage(copy: LeakhoundStorage): object {
  const isItem = (key: string | symbol): key is string => typeof key === 'string' && copy.items.has(key);
  return new Proxy(Object.create(Storage.prototype), {
    get: (base, key) =>
      key === 'length' ? copy.items.size : key in base || !isItem(key) ? base[key] : copy.getItem(key),
    set: (_, key, value) => copy.setItem(key, value) === undefined,
    deleteProperty: (_, key) => copy.removeItem(key) === undefined,
    has: (base, key) => key in base || isItem(key),
    ownKeys: () => [...copy.items.keys()],
    getOwnPropertyDescriptor: (_, key) =>
      isItem(key) ? { value: copy.getItem(key), configurable: true, enumerable: true, writable: true } : undefined,
  });
}

function storageNamed(name: string): Storage | undefined {
  try {
    return Reflect.get(globalThis, name);
  } catch {
    return undefined; // A sandboxed frame has none.
  }
}

/**
 * Nothing can intercept `storage.key = value` on a reference that the page took earlier. The function that is returned
 * undoes such writes.
 */
export function sealWebStorage(): Undo {
  const prototype = prototypeOf('Storage') as Storage | undefined;
  if (!prototype) return () => {};
  const { getItem, setItem, removeItem } = prototype;
  const copies = new Map<object, LeakhoundStorage>();
  const undo: Undo[] = [];
  for (const name of ['localStorage', 'sessionStorage']) {
    const real = storageNamed(name);
    if (!real) continue;
    const before = new Map<string, string>(Object.entries(real));
    const copy = new LeakhoundStorage(new Map(before));
    const standIn = asStorage(copy);
    copies.set(real, copy).set(standIn, copy);
    Reflect.defineProperty(globalThis, name, { get: () => standIn });
    undo.push(() => {
      for (const key of Object.keys(real)) if (!before.has(key)) removeItem.call(real, key);
      for (const [key, value] of before) if (getItem.call(real, key) !== value) setItem.call(real, key, value);
    });
  }
  for (const name of METHODS)
    replace<object>(prototype, name, (_, [key, value], self) => copies.get(self)?.[name](key, value));
  // A window's name outlives its document too.
  Reflect.defineProperty(globalThis, 'name', { value: window.name, writable: true });
  return () => undo.forEach((each) => void each());
}
