import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { DISPOSE } from './disposal.js';
import { shared } from './shared-state.js';

export interface SignalHandle extends Disposable {
  /** Unbinds the handler. With the last one gone, the signal has its default effect again. */
  cancel(): void;
}

export const STOP_SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** A passed-on signal arrives within a few milliseconds. A person needs about 150 ms to press a key again. */
export const ECHO_WINDOW_MS = 100;

const { hrtime } = process;

/** Taken from `hrtime` as it was at load, so that fake timers do not stop it. */
export function clockMs(): number {
  return Number(hrtime.bigint()) / 1e6;
}

/** 128 + n, as a shell reports a process that signal n ended. */
export function signalExitCode(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** Ctrl+C goes to the whole process group, and a parent such as npm then passes its own copy on as well. */
function mayEcho(signal: NodeJS.Signals): boolean {
  return STOP_SIGNALS.includes(signal) && (process.connected || [0, 1, 2].some(isatty));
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
  const bindings = shared('signals', () => new Map<NodeJS.Signals, Binding>());
  // Its own identity, so that one function can be bound twice and unbound once.
  const entry = { handler };
  for (const name of names) {
    if (!bindings.has(name)) bindings.set(name, bind(name));
    bindings.get(name)?.entries.add(entry);
  }
  const cancel = () => {
    for (const name of names) {
      const binding = bindings.get(name);
      if (!binding?.entries.delete(entry) || binding.entries.size > 0) continue;
      process.removeListener(name, binding.listener);
      bindings.delete(name);
    }
  };
  return { cancel, [DISPOSE]: cancel };
}

interface Binding {
  entries: Set<{ handler(signal: NodeJS.Signals): unknown }>;
  listener(): void;
}

function bind(signal: NodeJS.Signals): Binding {
  const entries: Binding['entries'] = new Set();
  let lastMs = Number.NEGATIVE_INFINITY;
  const listener = () => {
    if (clockMs() - lastMs < ECHO_WINDOW_MS && mayEcho(signal)) return;
    lastMs = clockMs();
    for (const entry of [...entries]) if (entries.has(entry)) entry.handler(signal);
  };
  process.on(signal, listener);
  return { entries, listener };
}
