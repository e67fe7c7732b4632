import { now } from '../../../runtime/event-loop.js';
import type { Load } from '../observe.js';
import type { ProgramCalls } from '../protocol.js';

/** A worker that gets no request in this long has no HTTP/1 server on that port. */
const TURN_MS = 2000;

/**
 * The load as one worker of a cluster sees it: an iteration is a request that this worker served. The worker's share of
 * all requests changes from round to round, which would look like growth that speeds up or flattens.
 */
export function ownShare(load: Load, worker: Pick<ProgramCalls, 'requestsServed'>): Load {
  let served: number | undefined;
  let everServed = false;
  let unreached = false;
  return {
    unit: load.unit,
    ready: (signal) => load.ready(signal),
    abandon: () => load.abandon?.(),
    notes: () => load.notes?.() ?? [],
    warnings: () => load.warnings?.() ?? [],
    async send(count, maxMs, signal) {
      if (unreached) return load.send(count, maxMs, signal);
      const before = served ?? (await worker.requestsServed());
      const deadline = now() + TURN_MS;
      for (;;) {
        const sent = await load.send(count, maxMs, signal);
        served = await worker.requestsServed();
        everServed ||= served > before;
        if (served > before || signal.aborted) return served - before;
        if (now() < deadline) continue;
        unreached = !everServed;
        return sent;
      }
    },
  };
}
