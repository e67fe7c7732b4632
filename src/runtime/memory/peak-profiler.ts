// Catches the heap at its fullest. A second thread asks for the live allocation samples whenever the heap has grown,
// which interrupts even a loop that never yields.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { OWN_THREAD } from '../experiments/watchdog.js';
import { type Allocations, type Profile, toAllocations } from './allocations.js';

/** A peak that is worth explaining has about a thousand samples of this size. */
const INTERVAL_BYTES = 100_000;
/** Each profile takes a collection, so the next is taken when the heap has this much more than the fullest one had. */
const STEP = { factor: 1.1, bytes: 8e6 };
const POLL_MS = 2;

const SCRIPT = `
  const { parentPort, workerData: stop } = require('node:worker_threads');
  const session = new (require('node:inspector/promises').Session)();
  const alive = setInterval(() => {}, 1000);
  const used = async () => (await session.post('Runtime.getHeapUsage')).usedSize;
  (async () => {
    session.connectToMainThread();
    await session.post('HeapProfiler.startSampling', { samplingInterval: ${INTERVAL_BYTES} });
    const atRest = await used();
    parentPort.postMessage('started');
    let [fullest, liveBytes, heapBytes] = [undefined, 0, 0];
    while (Atomics.wait(stop, 0, 0, ${POLL_MS}) === 'timed-out') {
      const now = await used();
      heapBytes = Math.max(heapBytes, now);
      if (now < atRest + liveBytes * ${STEP.factor} + ${STEP.bytes}) continue;
      const at = process.hrtime.bigint();
      const { profile } = await session.post('HeapProfiler.getSamplingProfile');
      const bytes = profile.samples.reduce((sum, { size }) => sum + size, 0);
      if (bytes > liveBytes) [fullest, liveBytes] = [{ profile, atMs: Number(at) / 1e6 }, bytes];
    }
    await session.post('HeapProfiler.stopSampling');
    session.disconnect();
    parentPort.postMessage({ fullest, heapBytes });
    clearInterval(alive);
  })();`;

export interface PeakProfile {
  /** The most that the heap held, garbage included. */
  heapBytes: number;
  /** What had been allocated since the start and was alive at the fullest moment, and that moment by `now()`. */
  fullest?: { allocations: Allocations; atMs: number };
}

/** Resolves, once sampling has begun, to the function that ends it. */
export async function profilePeak(): Promise<() => Promise<PeakProfile>> {
  const stop = new Int32Array(new SharedArrayBuffer(4));
  const resourceLimits = { codeRangeSizeMb: 8 };
  const worker = new Worker(SCRIPT, {
    eval: true,
    name: OWN_THREAD,
    workerData: stop,
    env: {},
    execArgv: [],
    resourceLimits,
  });
  await once(worker, 'message');
  const ended = once(worker, 'message') as Promise<
    [{ fullest?: { profile: Profile; atMs: number }; heapBytes: number }]
  >;
  ended.catch(() => {});
  worker.unref();
  return async () => {
    worker.ref();
    Atomics.store(stop, 0, 1);
    Atomics.notify(stop, 0);
    const [{ fullest, heapBytes }] = await ended;
    await worker.terminate();
    return {
      heapBytes,
      fullest: fullest && { allocations: toAllocations(fullest.profile, INTERVAL_BYTES), atMs: fullest.atMs },
    };
  };
}
