import fs from 'node:fs';
import os from 'node:os';
import { Worker } from 'node:worker_threads';
import { unlessThrown } from '../portable/errors.js';
import { builtFile } from '../runtime/own-files.js';
import type { SnapshotInput } from '../snapshot/byte-source.js';
import type { EdgeDelegate, ParsedEdges } from '../snapshot/edges-apart.js';
import type { HeapGraph } from './heap-graph.js';
import type { Indexes, Task } from './thread-tasks.js';

/** A thread takes about 40 ms to start and warm up. In that time, a single thread reads about half this many bytes. */
const MIN_FILE_BYTES = 32_000_000;

/** Shares the work on a large snapshot. It only saves time: whatever it fails to do, the first thread does. */
export class SecondThread {
  /** Returns undefined when a second thread would save no time, or is not allowed. */
  static startFor(input: SnapshotInput): SecondThread | undefined {
    if (typeof input !== 'string' && Symbol.asyncIterator in input) return undefined;
    // The reader reports a missing file later. The permission model may also refuse threads.
    return unlessThrown(() =>
      os.availableParallelism() > 1 && fs.statSync(input).size >= MIN_FILE_BYTES ? new SecondThread() : undefined,
    );
  }

  // The thread must not inherit the program's preloads and flags, and must not close the file's descriptor.
  readonly #worker = new Worker(builtFile('src/graph/thread-tasks.js'), {
    execArgv: [],
    env: {},
    trackUnmanagedFds: false,
    resourceLimits: { maxYoungGenerationSizeMb: 3 },
  });
  readonly #ended = new Promise<undefined>((resolve) => {
    this.#worker.on('error', () => resolve(undefined)).on('exit', () => resolve(undefined));
  });

  readonly readEdges: EdgeDelegate = (edges) => this.#run<ParsedEdges>({ edges });

  /** Builds the dominator tree and the retainers, and gives them to the graph. */
  async index(graph: HeapGraph): Promise<void> {
    const indexes = await this.#run<Indexes>({ index: graph.flowGraph() });
    if (indexes) graph.adopt(indexes.dominatorTree, indexes.retainers);
  }

  async stop(): Promise<void> {
    await this.#worker.terminate();
  }

  #run<Answer>(task: Task): Promise<Answer | undefined> {
    this.#worker.postMessage(task);
    return Promise.race([this.#ended, new Promise<Answer>((resolve) => this.#worker.once('message', resolve))]);
  }
}
