import { constants } from 'node:os';
import { DISPOSE } from './disposal.js';
import { shared } from './shared-state.js';
import { SignalBinding, type SignalEntry } from './signal-binding.js';

export { STOP_SIGNALS } from './signal-binding.js';

export interface SignalHandle extends Disposable {
  /** Unbinds the handler. With the last one gone, the signal has its default effect again. */
  cancel(): void;
}

/** Returns 128 + n, the exit code that a shell reports for a process ended by signal n. */
export function signalExitCode(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** Calls `handler` on each of these signals, in place of their default effect. It does not keep the process running. */
export function onSignal(
  signals: NodeJS.Signals | readonly NodeJS.Signals[],
  handler: (signal: NodeJS.Signals) => unknown,
): SignalHandle {
  const names = [...new Set([signals].flat())];
  if (typeof handler !== 'function') throw new TypeError('The signal handler must be a function.');
  for (const name of names) {
    if (name === 'SIGKILL' || name === 'SIGSTOP') throw new TypeError(`${name} cannot be caught.`);
    if (
      !/^SIG[A-Z\d]+$/.test(name) ||
      (process.platform !== 'win32' && name !== 'SIGBREAK' && !(name in constants.signals))
    ) {
      throw new TypeError(`${name} is not a signal. Give a name such as 'SIGTERM'.`);
    }
  }
  // Each call makes a new entry, so that one function can be bound twice and unbound once.
  const cancel = bindSignals(names, { handler });
  return { cancel, [DISPOSE]: cancel };
}

/** Returns a function that unbinds the entry. */
export function bindSignals(names: readonly NodeJS.Signals[], entry: SignalEntry): () => void {
  const bindings = shared('signals', () => new Map<NodeJS.Signals, SignalBinding>());
  for (const name of names) {
    if (!bindings.has(name)) bindings.set(name, new SignalBinding(name));
    bindings.get(name)?.entries.add(entry);
  }
  // 'newListener' fires before the listener is added, so reorder on the next tick. No signal is delivered earlier.
  const stayFirst = (event: string | symbol) => {
    const name = names.find((each) => each === event);
    if (name) process.nextTick(() => bindings.get(name)?.moveFirst());
  };
  const events: NodeJS.EventEmitter = process;
  if (entry.yields) events.on('newListener', stayFirst);
  return () => {
    events.removeListener('newListener', stayFirst);
    for (const name of names) {
      const binding = bindings.get(name);
      if (!binding?.entries.delete(entry) || binding.entries.size > 0) continue;
      process.removeListener(name, binding.listener);
      bindings.delete(name);
    }
  };
}
