import { setMaxListeners } from 'node:events';
import { DISPOSE } from './disposal.js';
import { shared } from './shared-state.js';
import { type Handler, type ShutdownReason, ShutdownSequence } from './shutdown-sequence.js';
import { checkDuration } from './time-limit.js';

export interface ShutdownOptions {
  /** A later handler with the same key replaces this one. */
  key?: string | symbol | object;
  /** Runs after all the handlers that are not final: for flushing logs. */
  final?: boolean;
  /** How long it is awaited. By default half of the time left until the deadline, which this extends if need be. */
  timeoutMs?: number;
}

export interface ShutdownHandle extends Disposable {
  /** Runs the handler now and not at shutdown. Does nothing when it has run or was cancelled. */
  run(): Promise<void>;
  /** Removes the handler without running it. Disposing the handle does the same. */
  cancel(): void;
}

export const sequence = shared('shutdown', () => {
  const created = new ShutdownSequence();
  const { signal } = created.controller;
  setMaxListeners(0, signal);
  // Importing must not bind the process's signals, so they are bound on the first use of this AbortSignal.
  for (const name of ['aborted', 'addEventListener', 'throwIfAborted']) {
    Object.defineProperty(signal, name, {
      configurable: true,
      get() {
        created.watch();
        return Reflect.get(Object.getPrototypeOf(signal), name, signal);
      },
    });
  }
  return created;
});

/** Aborts when the shutdown begins. */
export const shutdownSignal: AbortSignal = sequence.controller.signal;

/**
 * Whether the shutdown has begun, for the condition of a worker's loop. After a signal, the handlers wait until the
 * loop comes back to ask again, so its current job finishes with everything still open.
 */
export function shuttingDown(): boolean {
  return sequence.poll();
}

/** Sets how long a shutdown may take before the process exits regardless. The default is 10 s. */
export function setShutdownDeadline(deadlineMs: number): void {
  checkDuration('The deadline', deadlineMs ?? Number.NaN);
  sequence.deadlineMs = deadlineMs;
}

/** Runs `handler` once, however the process ends. Handlers run newest first, and each is awaited. */
export function onShutdown(
  handler: (reason: ShutdownReason) => unknown,
  options: ShutdownOptions = {},
): ShutdownHandle {
  if (typeof handler !== 'function') throw new TypeError('The shutdown handler must be a function.');
  checkDuration('timeoutMs', options.timeoutMs);
  const name = typeof options.key === 'string' ? options.key : handler.name || '(anonymous)';
  const entry: Handler = { run: handler, name, final: options.final === true, timeoutMs: options.timeoutMs };
  const key = options.key ?? entry;
  sequence.handlers.delete(key);
  sequence.handlers.set(key, entry);
  sequence.update();

  const take = () => sequence.handlers.get(key) === entry && sequence.handlers.delete(key);
  const cancel = () => {
    if (take()) sequence.update();
  };
  const run = async () => {
    if (!take()) return;
    const running = (async () => handler({ cause: 'early' }))();
    sequence.running.add(running);
    try {
      await running;
    } finally {
      sequence.running.delete(running);
      sequence.update();
    }
  };
  return { run, cancel, [DISPOSE]: cancel };
}
