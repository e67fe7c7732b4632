// For a moment, the methods that add to a container also report which container they were called on.
import type { Undo } from '../experiments/containers.js';

const { apply, defineProperty, getOwnPropertyDescriptor } = Reflect;

export type Adder = (...args: never[]) => unknown;
/** `below` is the innermost function of ours on the stack. */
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
 * Calls `onWrite` after each write that did not throw. A wrapper is a Proxy, so it has the method's name and length.
 * A method that is frozen or has become an accessor is left alone. One that a library has wrapped again since stays as
 * the library made it, and our wrapper inside it then only passes calls on.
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
      // The stack may be all but full, which must not fail a write that has succeeded.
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
