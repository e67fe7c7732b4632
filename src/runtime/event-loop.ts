import timers from 'node:timers';

// Taken at load, so that fake timers installed later cannot stop a measurement.
const { setImmediate, setTimeout } = timers;
const { hrtime } = process;

export function now(): number {
  const [seconds, nanoseconds] = hrtime();
  return seconds * 1e3 + nanoseconds / 1e6;
}

/** Lets the event loop turn. V8 keeps the target of every new or read WeakRef alive until it has. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
