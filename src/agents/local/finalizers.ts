import { LARGE_HEAP_BYTES } from '../../portable/large-heap.js';
import { runFinalizers } from '../../runtime/settle.js';

/** The calls that are under way differ by this much between two collections. */
const NOTHING_BYTES = 8e3;
/** The first two end the warm-up. */
const IDLE_READINGS_NEEDED = 3;
/** The program may begin to use finalizers later. */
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

  /** To be told the size of the heap after each other collection. */
  collected(heapBytes: number): void {
    const before = this.#heapBytes;
    this.#heapBytes = undefined;
    if (before === undefined) return;
    this.#idleReadings = before >= LARGE_HEAP_BYTES && before - heapBytes < NOTHING_BYTES ? this.#idleReadings + 1 : 0;
  }
}
