import { LARGE_HEAP_BYTES } from '../../portable/large-heap.js';
import { runFinalizers } from '../../runtime/settle.js';

/** Freeing less than this counts as nothing: the calls in progress alone differ this much between two collections. */
const NOTHING_BYTES = 8e3;
/** How many readings in a row must free nothing before any is skipped. The first one ends the warm-up. */
const IDLE_READINGS_NEEDED = 2;
/** Finalizers run again after this many skips, because the program may begin to use them later. */
const MOST_SKIPPED = 5;

/** Spares a large heap the collection that finalizers need, once it has been seen that they free nothing. */
export class LeakhoundFinalizers {
  #heapBytes: number | undefined;
  #idleReadings = 0;
  #skipped = 0;

  async run(): Promise<void> {
    const skips = this.#idleReadings >= IDLE_READINGS_NEEDED && this.#skipped < MOST_SKIPPED;
    this.#skipped = skips ? this.#skipped + 1 : 0;
    if (!skips) this.#heapBytes = await runFinalizers();
  }

  /** Call this with the size of the heap after every collection that `run` did not force. */
  collected(heapBytes: number): void {
    const before = this.#heapBytes;
    this.#heapBytes = undefined;
    if (before === undefined) return;
    this.#idleReadings = before >= LARGE_HEAP_BYTES && before - heapBytes < NOTHING_BYTES ? this.#idleReadings + 1 : 0;
  }
}
