import type { Held } from '../../measure/experiments/page/page-lab.js';
import { HELD_BINDING } from '../../subjects/browser/seal/seal-script.js';

const { stringify } = JSON;

/** Tells the scan what was held back. */
export function hold(what: string, isMissed = false): void {
  Reflect.get(globalThis, HELD_BINDING)?.(stringify({ what, isMissed } satisfies Held));
}

/** Returns undefined where this kind of frame or worker lacks the interface. */
export const prototypeOf = (name: string): object | undefined => Reflect.get(globalThis, name)?.prototype;

export type Original<Result = unknown> = (...args: unknown[]) => Result;

/** Has `instead` answer each call of a method or constructor. */
export function replace<Self, Result = unknown>(
  owner: object | undefined,
  name: string,
  instead: (original: Original<Result>, args: unknown[], self: Self) => unknown,
): void {
  const original: unknown = owner && Reflect.get(owner, name);
  if (!owner || typeof original !== 'function') return;
  const proxy = new Proxy(original, {
    apply: (target, self, args) => instead((...given) => Reflect.apply(target, self, given), args, self),
    construct: (target, args, newTarget) =>
      instead((...given) => Reflect.construct(target, given, newTarget), args, undefined as Self) as object,
  });
  Reflect.set(owner, name, proxy);
}

/** Makes these methods of an interface do nothing but return what `result` gives. */
export function swallow(
  what: string,
  owner: string,
  names: string[],
  result: (args: unknown[]) => unknown = () => undefined,
): void {
  for (const name of names) {
    replace(prototypeOf(owner), name, (_, args) => {
      hold(what);
      return result(args);
    });
  }
}

/** Refuses a call that has no stand-in. */
export function refusal(what: string): DOMException {
  hold(what, true);
  return new DOMException(`leakhound holds back ${what} during an experiment.`, 'NotAllowedError');
}
