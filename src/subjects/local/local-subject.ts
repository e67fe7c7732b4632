import { executionAsyncResource } from 'node:async_hooks';
import v8 from 'node:v8';
import { captureInventory, type Inventory } from '../../analysis/inventory/inventory.js';
import type { BatchLimits, Subject, Vitals } from '../../measure/subject.js';
import { type Allocation, sampleAllocations, takeAllocations } from '../../runtime/allocations.js';
import type { SnapshotWriter } from '../../runtime/capture.js';
import { nextTurn, now } from '../../runtime/event-loop.js';
import { collectGarbage } from '../../runtime/gc.js';
import { postLocal } from '../../runtime/inspector.js';
import type { ResourceWatch } from '../../runtime/resources.js';
import { settle } from '../../runtime/settle.js';
import { listScripts, type ScriptInfo } from '../../runtime/sources/scripts.js';
import { findWasmMemories, type WasmMemory } from '../../runtime/wasm-memory.js';
import type { InstanceGroup } from '../../tracker/census.js';
import { oldSpaceLimit } from './old-space.js';

export interface LocalOptions {
  /** Runs iteration `i`, counted from 0. */
  iterate(i: number): unknown;
  /** Only what is opened after the subject is made counts. */
  resources: ResourceWatch;
  /** The tracked instances that the iterations made. */
  instances(): InstanceGroup[];
  /** By default V8 is asked for them. */
  wasm?(): WasmMemory[];
  writer?: SnapshotWriter;
}

/** The event loop turns at least this often, as it would between a server's requests. A turn takes about 3 µs. */
const TURN_EVERY_MS = 0.1;
/** A timer or two that set themselves again are always pending, and waiting for them gains nothing. */
const STANDING_TIMERS = 2;
/** A Buffer under half a slab shows no size of its own. This is Node 20's slab; later ones would hide up to 32 kB. */
const SLAB_BYTES = 8192;

const { getHeapStatistics } = v8;
const { nextTick } = process;
const FLAGS = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');

/** Measures the thread that it runs in. Its name keeps what it holds out of every finding. */
export class LeakhoundSubject implements Subject {
  /** How many iterations have ended. */
  iteration = 0;
  /**
   * When a collection finds none of `process.nextTick`'s entries alive, V8 forgets their shape, and makes each later
   * one on a slow path for good. That halved the throughput of a Fastify server, so one is kept.
   */
  tick: object | undefined;
  #stopped = false;
  #indexed = false;
  #hasWasm = true;
  /** Held here during a snapshot, where the analysis does not look. */
  #allocations: Allocation[] | undefined;
  readonly #firstSerial: number;

  constructor(readonly options: LocalOptions) {
    this.#firstSerial = options.resources.mark();
    nextTick(() => {
      this.tick = executionAsyncResource();
    });
  }

  /** Ends the batch under way after its current iteration, and runs no more. */
  stop(): void {
    this.#stopped = true;
  }

  async advance(iterations: number, limits: BatchLimits): Promise<number> {
    const { poolSize } = Buffer;
    Buffer.poolSize = Math.min(poolSize, SLAB_BYTES);
    try {
      return await this.#iterate(iterations, limits);
    } finally {
      if (Buffer.poolSize === SLAB_BYTES) Buffer.poolSize = poolSize;
    }
  }

  async #iterate(iterations: number, { maxMs, maxBytes }: BatchLimits): Promise<number> {
    const first = this.iteration;
    const start = now();
    let turned = start;
    while (this.iteration - first < iterations && !this.#stopped) {
      await this.options.iterate(this.iteration);
      this.iteration++;
      if (now() - turned < TURN_EVERY_MS) continue;
      await nextTurn();
      turned = now();
      const { used_heap_size, external_memory } = getHeapStatistics();
      if (turned - start >= maxMs || used_heap_size + external_memory >= maxBytes) break;
    }
    return this.iteration - first;
  }

  async vitals(): Promise<Vitals> {
    await collectGarbage();
    let statistics = getHeapStatistics();
    // V8 frees the memory of dead buffers on another thread, and has certainly done so by the next collection.
    if (statistics.external_memory > statistics.used_heap_size) {
      await collectGarbage();
      statistics = getHeapStatistics();
    }
    return {
      heapBytes: statistics.used_heap_size,
      externalBytes: statistics.external_memory,
      heapLimitBytes: oldSpaceLimit(statistics.heap_size_limit, FLAGS),
      resources: this.options.resources.count(),
    };
  }

  settle(): Promise<void> {
    return settle(() => this.options.resources.list(this.#firstSerial), STANDING_TIMERS);
  }

  traceAllocations(): Promise<void> {
    return sampleAllocations();
  }

  async capture(file: string): Promise<Inventory> {
    const { instances, resources, writer } = this.options;
    // Node 20 reads a script from its start for the line of each function in it, unless a debugger has indexed it.
    // With one large script loaded, that made a snapshot 30 times as slow.
    if (!this.#indexed) await listScripts();
    this.#indexed = true;
    this.#allocations = await takeAllocations();
    // While a session is connected, V8 keeps the arguments of the last 1,000 console calls for it.
    await postLocal('Runtime.discardConsoleEntries');
    // A memory that is made after the first snapshot is judged as any other buffer is.
    const wasm = this.#hasWasm ? await (this.options.wasm ?? findWasmMemories)() : [];
    this.#hasWasm = wasm.length > 0;
    const holdings = { instances: instances(), resources: resources.list(this.#firstSerial), wasm };
    await nextTurn();
    return { ...(await captureInventory(file, holdings, writer)), allocations: this.#allocations };
  }

  scripts(): Promise<ScriptInfo[]> {
    return listScripts();
  }
}
