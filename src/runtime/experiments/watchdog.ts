import timers from 'node:timers';
import { Worker } from 'node:worker_threads';
import { BEAT, OWN_WORK, showOwnWork } from '../own-work.js';

const { setInterval, clearInterval } = timers;

/** The name of our own threads, which are not measured. */
export const OWN_THREAD = 'leakhound';
const BEAT_MS = 50;

/** The watchdog counts its own waits, so that time in which the whole process stood still does not count. */
const SCRIPT = `
  const { beats, limit } = require('node:worker_threads').workerData;
  for (let seen = 0, missed = 0; ; ) {
    Atomics.wait(beats, 2, 0, ${BEAT_MS});
    missed = beats[${BEAT}] === seen && beats[${OWN_WORK}] === 0 ? missed + 1 : 0;
    seen = beats[${BEAT}];
    if (missed < limit) continue;
    const session = new (require('node:inspector').Session)();
    session.connectToMainThread();
    session.post('Runtime.terminateExecution');
    Atomics.wait(beats, 2, 0, 1000);
    session.disconnect();
    missed = 0;
  }`;

/** Ends whatever the main thread is running once its event loop has not turned for this long. Returns the way to stop. */
export function startWatchdog(stallMs: number): () => void {
  const beats = new Int32Array(new SharedArrayBuffer(12));
  showOwnWork(beats);
  const workerData = { beats, limit: stallMs / BEAT_MS };
  // By default V8 reserves hundreds of MB of address space for a thread's code, and ends the process if it cannot.
  const resourceLimits = { codeRangeSizeMb: 8 };
  const worker = new Worker(SCRIPT, {
    eval: true,
    name: OWN_THREAD,
    workerData,
    env: {},
    execArgv: [],
    resourceLimits,
  });
  worker.on('error', () => {}).unref();
  const beating = setInterval(() => beats[BEAT]++, BEAT_MS / 2).unref();
  return () => {
    showOwnWork(undefined);
    clearInterval(beating);
    void worker.terminate();
  };
}
