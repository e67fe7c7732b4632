import { onSignal, STOP_SIGNALS, signalExitCode } from '../src/lifecycle/signals.js';

/**
 * Runs a command that can be stopped. The first signal aborts, with its name as the reason, and sets the exit code.
 * A second exits at once.
 */
export async function interruptible(
  onFirst: () => void,
  work: (signal: AbortSignal) => Promise<number>,
  signals = STOP_SIGNALS,
): Promise<number> {
  const interrupt = new AbortController();
  const binding = onSignal(signals, (signal) => {
    if (interrupt.signal.aborted) process.exit(signalExitCode(signal));
    onFirst();
    interrupt.abort(signal);
  });
  try {
    const code = await work(interrupt.signal);
    return interrupt.signal.aborted ? signalExitCode(interrupt.signal.reason) : code;
  } finally {
    binding.cancel();
  }
}
