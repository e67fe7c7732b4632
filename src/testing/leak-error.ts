import type { Result } from '../result/result.js';

const BRAND = Symbol.for('leakhound.LeakError');

/** What `assertNoLeaks`, `assertCollected` and `assertNoGrowth` reject with. The message is the text report. */
export class LeakError extends Error {
  declare readonly result: Result;

  constructor(result: Result, message: string) {
    super(message);
    // The property is not enumerable, because runners print an error's properties and the message covers it.
    Object.defineProperty(this, 'result', { value: result });
  }

  /** Without `toJSON`, Vitest prints every property of an error, including those that are not enumerable. */
  toJSON(): { name: string; message: string } {
    return { name: this.name, message: this.message };
  }

  /** Makes `instanceof` also accept an error from the package's other build, CommonJS or ES module. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

Object.defineProperties(LeakError.prototype, {
  name: { value: 'LeakError', writable: true, configurable: true },
  [BRAND]: { value: true },
});

/** A result with its text report. */
export interface Outcome {
  result: Result;
  message: string;
}

export function cleanOutcome(name: string): Outcome {
  return { result: { name, verdict: 'clean', leaks: [], ignored: [] }, message: '' };
}

export function throwUnlessClean({ result, message }: Outcome): void {
  if (result.verdict === 'clean') return;
  const error = new LeakError(result, message);
  Error.captureStackTrace(error, throwUnlessClean);
  throw error;
}
