// `leakhound/watch`. What is imported here is loaded when the program starts, so it is kept small.
import type { WatchOptions } from './options.js';
import { LeakhoundWatcher } from './watcher.js';

export type { WatchFinding } from './finding.js';
export type { WatchOptions } from './options.js';

export interface Watch {
  /** Ends the watch, and takes off whatever it has put on the program. */
  stop(): void;
}

/** The ES module and the CommonJS build share one watcher in each thread. */
const RUNNING = Symbol.for('leakhound.watch.1');

/**
 * Watches this thread for leaks, and logs each finding as one line of JSON on stderr. A second call adds its options to
 * the watch that is running. It never throws. With `LEAKHOUND_WATCH=off` it does nothing.
 */
export function watch(options: WatchOptions = {}): Watch {
  if (/^(0|off|false|no)$/i.test(process.env.LEAKHOUND_WATCH ?? '')) return { stop() {} };
  const running = Reflect.get(globalThis, RUNNING) as LeakhoundWatcher | undefined;
  const watcher = running && !running.isStopped ? running : new LeakhoundWatcher();
  Reflect.defineProperty(globalThis, RUNNING, { value: watcher, configurable: true });
  watcher.configure(options);
  return { stop: () => watcher.stop() };
}
