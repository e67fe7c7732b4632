import type { SourceLocation } from '../portable/frame.js';

/** A path from something the user knows to the leaked objects. */
export interface Holder {
  /** The whole path on one line. */
  text: string;
  /** The path in the names of the running code, where `text` has the source's. Ignore rules match either. */
  rawText?: string;
  /** The first is always a `start`. A resource that no object holds has only that one. */
  steps: Step[];
  /** Identifies this holder alone, as stably as the leak's fingerprint. */
  fingerprint: string;
  /** What removing the marked reference frees. Near 0 when another holder keeps the same objects. */
  freesBytes?: number;
  /** The npm package in which the marked reference lies. */
  package?: { name: string; version?: string };
  /** The same path with V8's tables and contexts left in. Only on request (`-vv`). */
  internalSteps?: Step[];
}

/** One reference on a path. */
export interface Step {
  /**
   * - `start`: a variable, global, timer, handle or the scenario's context. `text` is `bus`, `globalThis.cache`…
   * - `property`: `.price`, `.#items`, `[kEvents]`. Reads as source when appended to the step before.
   * - `element`: `[*]`, any element of an array, Map, Set or dictionary. Appended likewise.
   * - `closure`: the function that the step before led to: `listener onPrice`, `function retry`.
   * - `variable`: what that function captures: `this`, `cart`.
   * - `internal`: a link that the engine keeps, in words: `pending reaction`, `WeakMap value`.
   */
  kind: 'start' | 'property' | 'element' | 'closure' | 'variable' | 'internal';
  text: string;
  /** The class of the object that the step leads to. */
  className?: string;
  /** Where the variable is declared or the function defined. `line` is 0 when only the file is known. */
  location?: SourceLocation;
  /** The step is a link of a chain and stands for this many. */
  repeat?: number;
  /** This is the reference to remove. */
  remove?: true;
}

/** Its steps up to and with the marked one. None when it marks nothing. */
export const stepsToMark = ({ steps }: Holder): Step[] => steps.slice(0, steps.findIndex(({ remove }) => remove) + 1);
