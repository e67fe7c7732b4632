import { checkGrowth } from './find-growth.js';
import { checkCollected, checkLeaks } from './find-leaks.js';
import type { Outcome } from './leak-error.js';
import type { FindLeaksOptions, GrowthOptions } from './options.js';

export interface LeakMatchers {
  /** Runs the function once, and checks what it left behind as `assertNoLeaks` does. */
  toBeLeakFree(options?: FindLeaksOptions): Promise<void>;
  /** Checks that the object which the function returns can be collected. */
  toBeCollected(): Promise<void>;
  /** Runs the function in a loop, and checks that memory does not grow as `assertNoGrowth` does. */
  toNotGrow(options?: GrowthOptions): Promise<void>;
}

async function match({ isNot }: { isNot?: boolean }, checking: Promise<Outcome>, unexpectedPass: string) {
  const { result, message } = await checking;
  const decided = result.verdict === 'clean' || result.verdict === 'leaking';
  // A result that could not be decided fails both with and without `.not`.
  const pass = decided ? result.verdict === 'clean' : isNot === true;
  return { pass, message: () => (result.verdict === 'clean' ? unexpectedPass : message) };
}

export const matchers = {
  toBeLeakFree(this: { isNot?: boolean }, fn: () => unknown, options?: FindLeaksOptions) {
    return match(this, checkLeaks(fn, options), 'Expected the function to leak, but it left nothing behind.');
  },
  toBeCollected(this: { isNot?: boolean }, getObject: () => unknown) {
    return match(this, checkCollected(getObject), 'Expected the object to stay alive, but it was collected.');
  },
  toNotGrow(this: { isNot?: boolean }, fn: () => unknown, options?: GrowthOptions) {
    return match(this, checkGrowth(fn, options), 'Expected memory to grow, but it did not.');
  },
};
