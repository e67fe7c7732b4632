import { stepsToMark } from '../../result/holder.js';
import type { Holder, Step } from '../../result/result.js';
import { type Clues, Entry, type Rule, type Trail } from './clues.js';
import { asyncLocalStorage } from './rules/async-local-storage.js';
import { browserHold } from './rules/browser-hold.js';
import { capturedVariable } from './rules/captured-variable.js';
import { chain } from './rules/chain.js';
import { collection } from './rules/collection.js';
import { errorStack } from './rules/error-stack.js';
import { finalizer } from './rules/finalizer.js';
import { listener } from './rules/listener.js';
import { missingSourceMap } from './rules/missing-source-map.js';
import { mock } from './rules/mock.js';
import { moduleCache } from './rules/module-cache.js';
import { nativeHandle } from './rules/native-handle.js';
import { pendingPromise } from './rules/pending-promise.js';
import { performanceObserver } from './rules/performance-observer.js';
import { sharedScope } from './rules/shared-scope.js';
import { slicedString } from './rules/sliced-string.js';
import { subscription } from './rules/subscription.js';
import { timer } from './rules/timer.js';
import { uncalledClose } from './rules/uncalled-close.js';
import { weakMap } from './rules/weak-map.js';

/** Rules that explain why the reference stays. Only the first one that applies is used. */
const CAUSES: Rule[] = [
  browserHold,
  mock,
  asyncLocalStorage,
  performanceObserver,
  subscription,
  uncalledClose,
  timer,
  listener,
  pendingPromise,
  weakMap,
  finalizer,
  moduleCache,
  nativeHandle,
  collection,
  chain,
  capturedVariable,
  () => 'Clear this reference when the object is done with.',
];

/** Rules that add remarks, such as why an entry is larger than it looks. Every one that applies is used. */
const REMARKS: Rule[] = [slicedString, errorStack, sharedScope, missingSourceMap];

/** Hints keyed by a holder's steps, which its copies share. Only text is stored, as a result outlives its graph. */
const noted = new WeakMap<Step[], { hint: string; uncalled?: string }>();

function cluesOf(holder: Holder): Clues | undefined {
  const steps = stepsToMark(holder);
  const marked = steps.at(-1);
  return marked && { holder, steps, marked, text: steps.map((step) => step.text).join('') };
}

function apply(clues: Clues): string {
  let cause: ReturnType<Rule>;
  for (const rule of CAUSES) cause ||= rule(clues);
  return [cause, ...REMARKS.map((rule) => rule(clues))].filter(Boolean).join('\n');
}

/** Computes and stores a holder's hint while its graph is still available. */
export function noteHints(holder: Holder, trail: Trail): void {
  const clues = cluesOf(holder);
  if (!clues) return;
  clues.heap = { ...trail, entry: new Entry(trail) };
  noted.set(holder.steps, { hint: apply(clues), uncalled: uncalledClose(clues) || undefined });
}

/** Returns the mechanism by which a holder keeps its objects, followed by a line for each remark. */
export function hintFor(holder: Holder | undefined): string | undefined {
  const clues = holder && cluesOf(holder);
  return clues && (noted.get(clues.holder.steps)?.hint ?? apply(clues));
}

/** Returns the hint about an uncalled cleanup method, if one of these holders leads to an object that has one. */
export function hintForOwner(holders: readonly Holder[]): string | undefined {
  return holders.map(({ steps }) => noted.get(steps)?.uncalled).find(Boolean);
}

/** Returns a one-line hint for a value that grows in place. */
export function hintForSize(className: string): string | undefined {
  if (className === 'string') return 'This string keeps getting longer. Flush it, or keep only its end.';
  if (className === 'WebAssembly.Memory') {
    return 'WebAssembly memory is not garbage-collected. Call free(), delete() or destroy() on what the module allocates.';
  }
  if (/Buffer$|\dArray$/.test(className))
    return 'This buffer is replaced by ever larger ones. Hand its contents on, or cap its size.';
  return undefined;
}
