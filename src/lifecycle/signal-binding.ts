import { isatty } from 'node:tty';
import { clockMs } from './time-limit.js';

export const STOP_SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** A forwarded signal arrives within a few milliseconds. A person needs about 150 ms to press a key again. */
export const ECHO_WINDOW_MS = 100;

export interface SignalEntry {
  handler(signal: NodeJS.Signals): unknown;
  /** True while the handler only stands in for the signal's default effect, which any other listener replaces. */
  yields?(signal: NodeJS.Signals): boolean;
}

/** Ctrl+C goes to the whole process group, and a parent such as npm forwards it too, so it may arrive twice. */
function mayEcho(signal: NodeJS.Signals): boolean {
  return STOP_SIGNALS.includes(signal) && (process.connected || [0, 1, 2].some(isatty));
}

const events: NodeJS.EventEmitter = process;

/** Our single listener for a signal. It stays first, to count the others before a `once` listener is removed. */
export class SignalBinding {
  readonly entries = new Set<SignalEntry>();
  #lastMs = Number.NEGATIVE_INFINITY;

  constructor(private readonly signal: NodeJS.Signals) {
    events.prependListener(signal, this.listener);
  }

  readonly listener = (): void => {
    const { signal, entries } = this;
    const yielding = [...entries].filter((entry) => entry.yields?.(signal));
    const othersListen = events.listenerCount(signal) > 1;
    if (othersListen && yielding.length === entries.size) {
      this.#stepAside();
      return;
    }
    if (clockMs() - this.#lastMs < ECHO_WINDOW_MS && mayEcho(signal)) return;
    this.#lastMs = clockMs();
    // SIGHUP often means "reload", so an `onSignal` handler for it also replaces the default effect.
    const replaced = signal === 'SIGHUP' && yielding.length < entries.size;
    for (const entry of [...entries]) {
      if (entries.has(entry) && !(replaced && yielding.includes(entry))) entry.handler(signal);
    }
  };

  moveFirst(): void {
    const listeners = events.listeners(this.signal);
    if (listeners.indexOf(this.listener) > 0) {
      events.removeListener(this.signal, this.listener).prependListener(this.signal, this.listener);
    }
  }

  /**
   * Removes our listener while the others run. Some, such as signal-exit's, act only when they are alone: they remove
   * themselves and raise the signal again, and our listener must be back by then to receive it.
   */
  #stepAside(): void {
    const { signal, listener } = this;
    const comeBack = () => {
      events.removeListener('removeListener', whenNoneIsLeft);
      if (this.entries.size > 0 && !events.listeners(signal).includes(listener)) {
        events.prependListener(signal, listener);
      }
    };
    const whenNoneIsLeft = (event: unknown) => {
      if (event === signal && events.listenerCount(signal) === 0) comeBack();
    };
    events.removeListener(signal, listener).on('removeListener', whenNoneIsLeft);
    process.nextTick(comeBack);
  }
}
