import { CALL } from '../project/test-names.js';
import type { Result } from '../result/result.js';
import { captureStack } from '../runtime/stack.js';
import { isObject } from '../tracker/record.js';
import { classNameOf } from '../tracker/track-instance.js';
import { tracker } from '../tracker/tracker.js';
import { Allowance } from './allowance.js';
import { rooted } from './analyst/analyst.js';
import { begin } from './detector.js';
import { explain } from './explain.js';
import { judge } from './judge.js';
import { cleanOutcome, type Outcome, throwUnlessClean } from './leak-error.js';
import { checkFunction, checkOptions, type FindLeaksOptions, LEAK_OPTIONS } from './options.js';
import { DEFAULT_SETTLE_MS, settle } from './settle.js';
import { watches } from './watches.js';

export async function checkLeaks(fn: () => unknown, options: FindLeaksOptions = {}): Promise<Outcome> {
  checkFunction(fn, '() => { new Cart().close(); }');
  checkOptions(options, { ...LEAK_OPTIONS, name: 'string' });
  // When a matcher makes the call, the runner's frames come first and must be skipped.
  const caller = captureStack(checkLeaks).find(({ file }) => !/^node:|[\\/]node_modules[\\/]/.test(file));
  const watch = begin('call', options.name ?? (fn.name || 'function'), { file: caller?.file, suites: [CALL] });
  try {
    watch.configure(options);
    // Call `fn` in a frame of its own, so that its return value is dropped with that frame.
    await watches.run(watch, async () => {
      await fn();
    });
    return await rooted(fn, judge(watch));
  } finally {
    watches.close(watch);
  }
}

/** Runs `fn` once. Finds the tracked instances that it left undisposed or reachable, and the resources it left open. */
export async function findLeaks(fn: () => unknown, options?: FindLeaksOptions): Promise<Result> {
  return (await checkLeaks(fn, options)).result;
}

/** Rejects with a `LeakError` when `findLeaks` finds anything. */
export async function assertNoLeaks(fn: () => unknown, options?: FindLeaksOptions): Promise<void> {
  throwUnlessClean(await checkLeaks(fn, options));
}

async function weakly(getObject: () => unknown) {
  const object = await getObject();
  if (!isObject(object)) throw new TypeError(`The function must return the object to watch, not ${String(object)}.`);
  const group = tracker.index.get(object)?.group;
  const className = group?.className ?? classNameOf(Object.getPrototypeOf(object));
  return { ref: new WeakRef(object), className, label: group?.label, stack: group?.stack };
}

export async function checkCollected(getObject: () => unknown): Promise<Outcome> {
  checkFunction(getObject, '() => object');
  const { ref, stack, ...kind } = await weakly(getObject);
  const group = { ...kind, stack: stack ?? [], scope: 0, disposed: false, collected: 0 };
  const listLeftovers = () => ({ instances: ref.deref() ? [{ ...group, alive: [ref] }] : [], resources: [] });
  const name = `the ${kind.className}`;
  const allowance = new Allowance();
  const leftovers = await settle(listLeftovers, allowance, DEFAULT_SETTLE_MS);
  if (!leftovers) return cleanOutcome(name);
  return rooted(getObject, explain(leftovers, { name, allowance: { ...allowance }, acceptance: {} }));
}

/** Calls `getObject` at once, and rejects with a `LeakError` if what it returns cannot be collected afterwards. */
export async function assertCollected(getObject: () => object | PromiseLike<object>): Promise<void> {
  throwUnlessClean(await checkCollected(getObject));
}
