// Temporarily wraps the methods that add to a container, so that they report which container they were called on.
import type { Undo } from '../experiments/containers.js';

const { apply, defineProperty, getOwnPropertyDescriptor } = Reflect;

export type Adder = (...args: never[]) => unknown;
/** `below` is leakhound's innermost function on the stack. */
export type OnWrite = (receiver: object, args: unknown[], below: Adder) => void;

/** An emitter keeps the listeners of an event in an array, and so needs no wrapper of its own. */
const ADDERS: [owner: object, name: string][] = [
  [Map.prototype, 'set'],
  [Set.prototype, 'add'],
  [Array.prototype, 'push'],
  [Array.prototype, 'unshift'],
  [EventTarget.prototype, 'addEventListener'],
];

/**
 * Calls `onWrite` after each write that did not throw. A wrapper is a Proxy, so it has the method's name and length. A
 * method that is frozen or has become an accessor is left alone. If a library wraps a method again in the meantime, the
 * undo leaves the library's wrapper in place, and ours inside it only forwards calls.
 */
export function wrapAdders(onWrite: OnWrite): Undo {
  let listener: OnWrite | undefined = onWrite;
  let isBusy = false;
  const report = (original: Adder, receiver: unknown, args: unknown[]): unknown => {
    const result: unknown = apply(original, receiver, args);
    if (!listener || isBusy || typeof receiver !== 'object' || receiver === null) return result;
    isBusy = true;
    try {
      listener(receiver, args, report);
    } catch {
      // The stack may be nearly full, and an overflow here must not fail a write that has succeeded.
    }
    isBusy = false;
    return result;
  };
  const wrapped = ADDERS.flatMap(([owner, name]) => {
    const { value: original, writable } = getOwnPropertyDescriptor(owner, name) ?? {};
    if (!writable || typeof original !== 'function') return [];
    const wrapper: unknown = new Proxy(original, { apply: report });
    return defineProperty(owner, name, { value: wrapper }) ? { owner, name, original, wrapper } : [];
  });
  return () => {
    listener = undefined;
    for (const { owner, name, original, wrapper } of wrapped)
      if (getOwnPropertyDescriptor(owner, name)?.value === wrapper) defineProperty(owner, name, { value: original });
  };
}
