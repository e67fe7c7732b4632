import type { SourceLocation } from '../portable/frame.js';

/** A path from something the user knows to the leaked objects. */
export interface Holder {
  /** The whole path on one line. */
  text: string;
  /** The path with the running code's names, when `text` has the source's names. Ignore rules match either. */
  rawText?: string;
  /** The steps of the path. The first is always a `start`, and is the only one for a resource that no object holds. */
  steps: Step[];
  /** Identifies this holder alone, as stably as the leak's fingerprint. */
  fingerprint: string;
  /** The bytes that removing the marked reference frees. Near 0 when another holder retains the same objects. */
  freesBytes?: number;
  /** What to do with the marked step, such as `stop this subscription`, if it is not a reference to remove. */
  remedy?: string;
  /** The npm package that contains the marked reference. */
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
  /** Set when the step is a link of a chain: the number of links that it stands for. */
  repeat?: number;
  /** This is the reference to remove. */
  remove?: true;
  /** The step is inside a list that Node or this package keeps for itself, and that no user can edit. */
  bookkeepingOf?: string;
}

/** The remedy of a holder that is a table of Node's own, from which no user can remove anything. */
export const KEPT_BY_NODE = 'Node keeps these';

/** Returns a holder's steps up to and including the marked one, or no steps when none is marked. */
export const stepsToMark = ({ steps }: Holder): Step[] => steps.slice(0, steps.findIndex(({ remove }) => remove) + 1);
