import type { Undo } from '../runtime/experiments/containers.js';
import { AGENT_URL } from '../subjects/browser/agent-calls.js';

/** This many frames lead from a library's helper back to the component that called it. */
const DEPTH = 24;
/** Recursion can make any number of distinct stacks. */
const MAX_STACKS = 5000;

const { parse, stringify } = JSON;

/** A snapshot spells out only a string that is in one piece. */
export const flat = <Value>(value: Value): Value => parse(stringify(value));

/** The class's name keeps what it holds out of every finding. */
class LeakhoundStacks {
  readonly known = new Map<string, string[]>();
}

const stacks = new LeakhoundStacks();

/** The lines of the caller's stack, without ours. Equal stacks are one array. */
export function callerStack(): string[] {
  const errors = Error as { stackTraceLimit?: number };
  const { stackTraceLimit } = errors;
  errors.stackTraceLimit = DEPTH;
  const text = String(new Error().stack);
  errors.stackTraceLimit = stackTraceLimit;
  const { known } = stacks;
  if (known.size > MAX_STACKS) known.clear();
  const lines = known.get(text) ?? flat(text.split('\n').filter((line) => !line.includes(AGENT_URL)));
  known.set(text, lines);
  return lines;
}

/** Calls `see` after each call of a method or constructor. To the page it looks as it did. */
export function afterCalls(
  owner: object | undefined,
  name: PropertyKey,
  see: (result: unknown, args: unknown[], self: unknown) => void,
): Undo {
  const original: unknown = owner && Object.getOwnPropertyDescriptor(owner, name)?.value;
  if (!owner || typeof original !== 'function') return () => {};
  const seen = <Result>(result: Result, args: unknown[], self: unknown): Result => {
    try {
      see(result, args, self);
    } catch {
      // What we fail to note must not fail the page.
    }
    return result;
  };
  const proxy = new Proxy(original, {
    apply: (target, self, args) => seen(Reflect.apply(target, self, args), args, self),
    construct: (target, args, newTarget) => seen(Reflect.construct(target, args, newTarget), args, undefined),
  });
  Reflect.set(owner, name, proxy);
  return () => Reflect.set(owner, name, original);
}
