import v8 from 'node:v8';
import { LARGE_HEAP_BYTES } from '../portable/large-heap.js';
import { nextTurn, now, sleep } from './event-loop.js';
import { collectGarbage } from './memory/gc.js';
import type { OpenResource } from './resources.js';

/** A timeout no longer than this is work in progress, and is waited for. A longer one is left open. */
export const SHORT_TIMER_MS = 2000;
/** The longest wait for pending I/O. The wait ends early at the first check that finds no progress. */
const MAX_DRAIN_MS = 2000;
const DRAIN_STEP_MS = 10;
/** The only active resources of an idle program. */
const STANDARD_STREAMS = ['PipeWrap', 'TTYWrap'];
/** A finalizer can drop the last reference to something that has a finalizer of its own. */
const FINALIZER_PASSES = 2;

/** The bytes that the event loop turns allocate even when no finalizer runs. */
const IDLE_BYTES = 300e3;

const { getActiveResourcesInfo } = process;
const { getHeapStatistics } = v8;

export async function settle(open: () => OpenResource[], tolerated: number): Promise<void> {
  await drain(open, tolerated);
  await runFinalizers();
}

/** Waits for the program's pending I/O, and for its short timeouts if there are more than `tolerated`. */
export async function drain(open: () => OpenResource[], tolerated: number): Promise<void> {
  const resources = open();
  if (resources.length === 0 && getActiveResourcesInfo().every((type) => STANDARD_STREAMS.includes(type))) return;
  const waits = resources.flatMap(({ type, delayMs = 0, firesInMs = 0 }) =>
    type === 'timeout' && delayMs <= SHORT_TIMER_MS ? firesInMs : [],
  );
  if (waits.length > tolerated) await sleep(waits.reduce((a, b) => Math.max(a, b)) + DRAIN_STEP_MS);

  const deadline = now() + MAX_DRAIN_MS;
  const busy = (): number => getActiveResourcesInfo().filter((type) => type !== 'Timeout').length;
  for (let before = Number.POSITIVE_INFINITY; busy() < before && now() < deadline; ) {
    before = busy();
    await sleep(DRAIN_STEP_MS);
  }
}

/** Collects garbage and lets finalizers run. Resolves to the heap size before the first finalizer ran. */
export async function runFinalizers(): Promise<number> {
  let firstBytes = 0;
  for (let pass = 0; pass < FINALIZER_PASSES; pass++) {
    await collectGarbage();
    const before = getHeapStatistics().used_heap_size;
    firstBytes ||= before;
    // V8 runs the finalizers of one registry on each turn.
    await sleep(1);
    for (let turn = 0; turn < 8; turn++) await nextTurn();
    // On a large heap a collection takes a second, and is repeated only if finalizers have visibly run.
    if (before > LARGE_HEAP_BYTES && getHeapStatistics().used_heap_size - before < IDLE_BYTES) break;
  }
  return firstBytes;
}
