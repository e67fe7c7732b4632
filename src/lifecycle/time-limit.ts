import timers from 'node:timers';

// Taken at load, so that fake timers installed later cannot hold up a shutdown.
const { setTimeout, clearTimeout } = timers;

const { hrtime } = process;

export function clockMs(): number {
  return Number(hrtime.bigint()) / 1e6;
}

/** A longer delay would overflow and fire at once. */
const MAX_DELAY_MS = 2 ** 31 - 1;

export function startTimer(delayMs: number, callback: () => void): NodeJS.Timeout {
  return setTimeout(callback, Math.min(Math.max(delayMs, 1), MAX_DELAY_MS));
}

/** Resolves to whether the promise was fulfilled in time, and rejects if the promise does. */
export function within(limitMs: number, promise: Promise<unknown>, { ref = true } = {}): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = startTimer(limitMs, () => resolve(false));
    if (!ref) timer.unref();
    promise.then(() => resolve(true), reject).finally(() => clearTimeout(timer));
  });
}

export const stopTimer: (timer: NodeJS.Timeout) => void = clearTimeout;

export function checkDuration(name: string, ms: number | undefined): void {
  if (ms !== undefined && !(typeof ms === 'number' && ms > 0)) {
    throw new RangeError(`${name} must be a number of milliseconds above 0, not ${String(ms)}.`);
  }
}
