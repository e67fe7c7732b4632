/** What node:domain adds beside any other listener. It handles nothing. */
const DOMAIN_LISTENER = 'domainUncaughtExceptionClear';

/**
 * Calls `handler`, in place of Node's own ending, for an exception or a rejection that would end the process, as long
 * as `wanted()` holds. Returns the way to stop.
 *
 * A standing 'uncaughtException' listener would change what others do: Sentry and its like end the process only when
 * they are alone. So this one is added at the last moment, and only when there is no other.
 */
export function onCrash(wanted: () => boolean, handler: (error: unknown) => void): () => void {
  const stepOut = () => void process.removeListener('uncaughtException', caught);
  function caught(error: unknown): void {
    stepOut();
    // A later monitor may have added a listener.
    if (process.listeners('uncaughtException').every(({ name }) => name === DOMAIN_LISTENER)) handler(error);
  }
  function monitor(): void {
    if (process.hasUncaughtExceptionCaptureCallback() || process.listenerCount('uncaughtException') > 0) return;
    // To catch what an 'exit' listener throws would call off the exit.
    if (Reflect.get(process, '_exiting') || !wanted()) return;
    process.on('uncaughtException', caught);
    // For when the event does not follow, as after a monitor event that a library emitted.
    process.nextTick(stepOut);
  }
  process.on('uncaughtExceptionMonitor', monitor);
  return () => void process.removeListener('uncaughtExceptionMonitor', monitor);
}
