import { stepsToMark } from '../../result/holder.js';
import type { Holder, Step } from '../../result/result.js';
import { type Cause, type Clues, Entry, type Rule, type Trail } from './clues.js';
import { asyncIterator } from './rules/async-iterator.js';
import { asyncContext, asyncLocalStorage } from './rules/async-local-storage.js';
import { browserHold } from './rules/browser-hold.js';
import { capturedVariable } from './rules/captured-variable.js';
import { chain } from './rules/chain.js';
import { collection } from './rules/collection.js';
import { errorStack } from './rules/error-stack.js';
import { finalizer } from './rules/finalizer.js';
import { compositeSignal, listener } from './rules/listener.js';
import { missingSourceMap } from './rules/missing-source-map.js';
import { mock } from './rules/mock.js';
import { moduleCache } from './rules/module-cache.js';
import { nativeHandle } from './rules/native-handle.js';
import { performanceObserver } from './rules/performance-observer.js';
import { pendingPromise } from './rules/promises.js';
import { sharedScope } from './rules/shared-scope.js';
import { slicedString } from './rules/sliced-string.js';
import { subscription } from './rules/subscription.js';
import { timer } from './rules/timer.js';
import { uncalledClose } from './rules/uncalled-close.js';
import { weakMap } from './rules/weak-map.js';

/** Rules that explain why the reference stays. Only the first one that applies is used, and there may be none. */
const CAUSES: Rule[] = [
  browserHold,
  mock,
  asyncLocalStorage,
  performanceObserver,
  asyncIterator,
  subscription,
  uncalledClose,
  timer,
  compositeSignal,
  listener,
  pendingPromise,
  weakMap,
  finalizer,
  moduleCache,
  nativeHandle,
  collection,
  chain,
  capturedVariable,
];

/** Rules that add remarks, such as why an entry is larger than it looks. Every one that applies is used. */
const REMARKS: Rule[] = [slicedString, errorStack, asyncContext, sharedScope, missingSourceMap];

interface Hints {
  cause?: Cause;
  remarks: string[];
  uncalled?: string;
}

/** Hints keyed by a holder's steps, which its copies share. Only text is stored, as a result outlives its graph. */
const noted = new WeakMap<Step[], Hints>();

function cluesOf(holder: Holder): Clues | undefined {
  const steps = stepsToMark(holder);
  const marked = steps.at(-1);
  return marked && { holder, steps, marked, text: steps.map((step) => step.text).join('') };
}

function apply(rule: Rule, clues: Clues): Cause | undefined {
  const found = rule(clues) || undefined;
  return typeof found === 'string' ? { hint: found } : found;
}

function hintsFrom(clues: Clues): Hints {
  let cause: Cause | undefined;
  for (const rule of CAUSES) cause ??= apply(rule, clues);
  const remarks = REMARKS.flatMap((rule) => apply(rule, clues)?.hint ?? []);
  return { cause, remarks, uncalled: apply(uncalledClose, clues)?.hint };
}

/** Computes and stores a holder's hint while its graph is still available. */
export function noteHints(holder: Holder, trail: Trail): void {
  const clues = cluesOf(holder);
  if (!clues) return;
  const hints = hintsFrom({ ...clues, heap: { ...trail, entry: new Entry(trail) } });
  noted.set(holder.steps, hints);
  if (hints.cause?.remedy) holder.remedy = hints.cause.remedy;
}

function hintsOf(holder: Holder | undefined): Hints | undefined {
  const clues = holder && cluesOf(holder);
  return clues && (noted.get(clues.holder.steps) ?? hintsFrom(clues));
}

/** Returns how a holder keeps its objects, and a line for each remark. */
export function hintFor(holder: Holder | undefined): string | undefined {
  const hints = hintsOf(holder);
  return [hints?.cause?.hint ?? [], hints?.remarks ?? []].flat().join('\n') || undefined;
}

/** Returns the remarks about these holders' entries, each once. */
export function remarksFor(holders: readonly Holder[]): string[] {
  return [...new Set(holders.flatMap(({ steps }) => noted.get(steps)?.remarks ?? []))];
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
