// Loaded through `loadOutside`.
import v8 from 'node:v8';
import { formatAmount, formatBytes } from '../../portable/quantities.js';
import { withSnapshotFile } from '../../runtime/capture.js';
import { nextTurn } from '../../runtime/event-loop.js';
import { postLocal } from '../../runtime/inspector.js';
import type { Outcome } from '../leak-error.js';
import type { Sandbox } from './held-files.js';
import { theHost } from './host.js';
import { loadOutside } from './outside.js';

/** A timer or a cache of the last call may briefly hold one or two sandboxes, which is not worth a snapshot. */
const MIN_HELD = 3;
/** After a snapshot that found nothing to fix, the number of held sandboxes must grow by this factor for the next. */
const BACK_OFF = 4;
/** Several collections are tried, because a function that V8 is optimising on another thread holds its realm. */
const COLLECTIONS = 3;
/** A snapshot needs several times the heap size in memory, and a check that is on by default must not crash the run. */
const MAX_HEAP_BYTES = 600e6;

/** V8's caches keep the last few realms alive through an ordinary collection. This collection empties those caches. */
async function collectAllGarbage(): Promise<void> {
  let done = false;
  await nextTurn();
  const collecting = postLocal('HeapProfiler.collectGarbage').finally(() => {
    done = true;
  });
  // The collection is a V8 task, which would not keep the event loop running by itself.
  while (!done) await nextTurn();
  await collecting;
}

/** The realms in which this thread has run test files. */
class LeakhoundSandboxes {
  #finished: Sandbox[] = [];
  #current: { marker: WeakRef<object>; stop: () => void } | undefined;
  #files = 0;
  /** A check may force a collection, so each check waits for twice as many files as the one before. */
  #lookAt = MIN_HELD;
  #suspicious = MIN_HELD;

  /** Stops the previous file's watch. No hook does so if that file failed to load or skipped all its tests. */
  abandonLast(): void {
    this.#current?.stop();
    this.#current = undefined;
  }

  begin(marker: object, stop: () => void): void {
    // With one worker, Vitest runs all the files in one sandbox.
    if (this.#finished.at(-1)?.marker.deref() === marker) return;
    this.#current = { marker: new WeakRef(marker), stop };
  }

  /** Resolves to a finding when the sandboxes of earlier files are held. */
  async end(file: string | undefined): Promise<Outcome | undefined> {
    const marker = this.#current?.marker;
    this.#current = undefined;
    if (!marker || theHost().modeOf('heldFiles') === 'off') return undefined;
    const current = { file: theHost().relative(file), marker };
    try {
      return await this.#check(current);
    } finally {
      this.#finished.push(current);
    }
  }

  async #countAlive(): Promise<number> {
    this.#finished = this.#finished.filter(({ marker }) => marker.deref());
    // `deref` keeps the sandboxes alive for this turn, in which Jest's --logHeapUsage would measure them.
    await nextTurn();
    return this.#finished.length;
  }

  async #check(current: Sandbox): Promise<Outcome | undefined> {
    const round = this.#lookAt;
    if (this.#files++ < round) return undefined;
    this.#lookAt *= 2;
    let count = await this.#countAlive();
    for (let pass = 0; pass < COLLECTIONS && count >= this.#suspicious; pass++) {
      await collectAllGarbage();
      count = await this.#countAlive();
    }
    if (count < this.#suspicious) return undefined;
    const host = theHost();
    this.#suspicious = Number.POSITIVE_INFINITY;
    // All workers load the same modules, so only one of them takes the snapshot.
    if (host.journal?.claim(`sandboxes-${round}`) === false) return undefined;
    const heapBytes = v8.getHeapStatistics().used_heap_size;
    if (heapBytes > MAX_HEAP_BYTES) {
      const held = `${formatAmount(count, 'finished test file')} are still in memory`;
      host.note(
        `${held}. At ${formatBytes(heapBytes)} the heap is too large for a snapshot. To find the holder, run only a few small test files.`,
      );
      return undefined;
    }
    const { explainSandboxes } = loadOutside<typeof import('./held-files.js')>('testing/run/held-files.js');
    const outcome = await withSnapshotFile((snapshot) => explainSandboxes(snapshot, this.#finished, current));
    if (outcome.result.verdict !== 'clean') return outcome;
    this.#suspicious = count * BACK_OFF;
    return undefined;
  }
}

export const sandboxes = new LeakhoundSandboxes();
