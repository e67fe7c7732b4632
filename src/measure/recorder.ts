import fs from 'node:fs';
import type { Measurement } from '../analysis/growth/suspects.js';
import { HolderTree } from '../analysis/holders/holder-tree.js';
import { HeapGraph } from '../graph/heap-graph.js';
import { loadGraph } from '../graph/load-graph.js';
import { InputError } from '../portable/errors.js';
import type { Allocations } from '../runtime/memory/allocations.js';
import { lackOfRoom, NO_ROOM } from '../runtime/memory/available-memory.js';
import { isLarge } from '../schedule/attribution.js';
import { readWhileWritten } from '../snapshot/read-snapshot.js';
import type { LoopOptions } from './options.js';
import { Interrupted, type Pacer } from './pacer.js';

/** After Ctrl+C, a snapshot that is not written within this long is left to itself. */
const GIVE_UP_MS = 300;

/** Takes a subject's snapshots, and reads each while the subject runs on. */
export class Recorder {
  count = 0;
  /** The last three snapshots. */
  recent: Promise<Measurement>[] = [];

  constructor(
    readonly pacer: Pacer,
    readonly options: LoopOptions,
  ) {}

  /** Takes a snapshot of a subject that is at rest. Resolves when the file is written. */
  async take(allocations?: Allocations): Promise<void> {
    const { pacer, options } = this;
    const lack = this.lackOfRoom();
    if (lack) throw new InputError(NO_ROOM, lack);
    const file = options.snapshotFile(++this.count);
    let early: Promise<HeapGraph> | undefined;
    const inventory = await pacer.apartFromNative(() => {
      const captured = this.#unlessInterrupted(pacer.subject.capture(file));
      // A large snapshot is read while it is written. A small one is read afterwards, while the subject runs on.
      if (isLarge(pacer.collected))
        early = readWhileWritten(file, captured).then((snapshot) => new HeapGraph(snapshot));
      early?.catch(() => {});
      this.#walkAhead();
      return captured;
    });
    pacer.markSnapshot();
    const { iteration } = pacer;
    const measurement = (early ?? loadGraph(file))
      .then((graph) => ({ graph, iteration, inventory, allocations }))
      .finally(() => options.keepSnapshots || fs.rmSync(file, { force: true }));
    // A failure is reported where the series is awaited, or not at all if the subject fails first.
    measurement.catch(() => {});
    this.recent = [...this.recent.slice(-2), measurement];
  }

  /** Takes an excerpt of the heap of a subject whose writes have been watched. */
  async takeExcerpt(allocations?: Allocations): Promise<Measurement> {
    const { pacer } = this;
    const file = `${this.options.snapshotFile(0)}.excerpt`;
    try {
      const inventory = await pacer.apartFromNative(() => pacer.subject.capture(file, true));
      return { graph: await loadGraph(file), iteration: pacer.iteration, inventory, allocations };
    } finally {
      fs.rmSync(file, { force: true });
    }
  }

  /** Why no snapshot may be taken now, if none may. */
  lackOfRoom(): string | undefined {
    return lackOfRoom(this.pacer.collected.heapBytes, this.pacer.availableBytes);
  }

  #unlessInterrupted<Value>(work: Promise<Value>): Promise<Value> {
    const { signal } = this.pacer;
    return new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout | undefined;
      const giveUp = (): void => {
        timer = setTimeout(() => reject(new Interrupted('in a snapshot')), GIVE_UP_MS);
      };
      signal?.addEventListener('abort', giveUp);
      work.then(resolve, reject).finally(() => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', giveUp);
      });
    });
  }

  /** Walks the previous snapshot's graph, since this process is idle while the subject writes the next. */
  #walkAhead(): void {
    if (this.options.prepare) return; // It may change the roots.
    this.recent
      .at(-1)
      ?.then(({ graph }) => HolderTree.of(graph))
      .catch(() => {});
  }
}
