/** The listener that node:domain adds beside any other listener. It does not handle the exception. */
const DOMAIN_LISTENER = 'domainUncaughtExceptionClear';

/**
 * While `wanted()` is true, calls `handler` instead of letting an uncaught exception or rejection end the process.
 * Returns a function that stops this.
 *
 * A permanent 'uncaughtException' listener would affect libraries such as Sentry, which end the process only when
 * theirs is the sole listener. So ours is added at the last moment, and only when there is no other.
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
    // Catching an exception from an 'exit' listener would cancel the exit.
    if (Reflect.get(process, '_exiting') || !wanted()) return;
    process.on('uncaughtException', caught);
    // Remove the listener if no exception follows, as when a library emitted the monitor event itself.
    process.nextTick(stepOut);
  }
  process.on('uncaughtExceptionMonitor', monitor);
  return () => void process.removeListener('uncaughtExceptionMonitor', monitor);
}
