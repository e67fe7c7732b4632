import { checkDetectOptions } from '../../detector.js';
import type { DetectOptions } from '../../options.js';
import { hookFor } from './suites.js';

export { allowLeaks } from '../../detector.js';
export type { DetectOptions } from '../../options.js';

/**
 * Fails each test in this `describe` that leaves a tracked instance or an open resource behind. Outside a `describe`,
 * it applies to every test of the run.
 */
export function detectLeaks(options: DetectOptions = {}): void {
  checkDetectOptions(options);
  const { before, suiteSetup } = globalThis as Partial<Record<'before' | 'suiteSetup', (hook: unknown) => void>>;
  const addHook = before ?? suiteSetup;
  if (!addHook) {
    throw new Error(
      "Call detectLeaks() in a Mocha test file or a --file. With --require, use 'leakhound/mocha/setup'.",
    );
  }
  addHook(hookFor(options));
}
