import v8 from 'node:v8';
import { captureInventory, groupsOf, type Inventory, takeInventory } from '../../analysis/inventory/inventory.js';
import { within } from '../../lifecycle/time-limit.js';
import type { BatchLimits, ExplainedPeak, Vitals } from '../../measure/subject.js';
import type { RegisteredRoute } from '../../portable/route-pattern.js';
import { type SnapshotWriter, writeExcerpt } from '../../runtime/capture.js';
import { nextTurn, now } from '../../runtime/event-loop.js';
import type { LabMethod, LeakhoundLab } from '../../runtime/experiments/lab.js';
import { postLocal } from '../../runtime/inspector.js';
import { withSmallSlabs } from '../../runtime/memory/buffer-pool.js';
import { freezeCompiler } from '../../runtime/memory/compiler.js';
import { collectGarbage } from '../../runtime/memory/gc.js';
import {
  accountedBytes,
  highWaterMark,
  resetHighWaterMark,
  residentBytes,
} from '../../runtime/memory/native-memory.js';
import { oldSpaceLimit } from '../../runtime/memory/old-space.js';
import { findWasmMemories, type WasmMemory } from '../../runtime/memory/wasm-memory.js';
import { takeTick } from '../../runtime/resources/init-hook.js';
import type { ResourceWatch } from '../../runtime/resources.js';
import { listScripts, onLocal, type ScriptInfo } from '../../runtime/scripts.js';
import { drain } from '../../runtime/settle.js';
import { type Glance, toGlance } from '../../subjects/program/glance.js';
import { LeakhoundWorkerSessions, type ThreadInfo, type Threads } from '../../subjects/threads/worker-sessions.js';
import type { InstanceGroup } from '../../tracker/census.js';
import { LeakhoundFinalizers } from './finalizers.js';
import type { LeakhoundPeakWatch } from './peak-watch.js';
import { rehearse } from './rehearse.js';

export interface LocalOptions {
  /** Runs iteration `i`, counted from 0. */
  iterate(i: number): unknown;
  /** `settle` waits only for the resources that are opened after the subject is created. */
  resources: ResourceWatch;
  /** The tracked instances that the iterations made. */
  instances(): InstanceGroup[];
  /** Lists the WebAssembly memories. By default V8 is asked for them at each snapshot. */
  wasm?(): WasmMemory[];
  /** True if nothing else runs in the process, so that its resident memory is the subject's. */
  ownsProcess?: boolean;
  writer?: SnapshotWriter;
  /** The program's state that only leakhound holds. */
  roots?(): unknown[];
}

/** The event loop turns at least this often, as it would between a server's requests. A turn takes about 3 µs. */
const TURN_EVERY_MS = 0.1;
/** A timer or two that reschedule themselves are always pending, and waiting for them gains nothing. */
const STANDING_TIMERS = 2;
const WORKER_ANSWER_MS = 300;

const { getHeapSpaceStatistics, getHeapStatistics } = v8;
const { cpuUsage } = process;
const FLAGS = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');

/** Measures the thread that it runs in. Its name keeps what it holds out of every finding. */
export class LeakhoundSubject implements Threads {
  /** How many iterations have ended. */
  iteration = 0;
  /**
   * When a collection finds none of `process.nextTick`'s entries alive, V8 forgets their shape, and makes each later
   * one on a slow path for good. That halved the throughput of a Fastify server, so one is kept.
   */
  readonly tick = takeTick();
  #sealedAt: number | undefined;
  #stopped = false;
  #indexed = false;
  #hasWorkers = false;
  #rehearsed = false;
  #fullestBytes = 0;
  #youngBytes = 0;
  #peakWatch: LeakhoundPeakWatch | undefined;
  readonly #workerBytes = new Map<string, number>();
  #lab: LeakhoundLab | undefined;
  readonly #workers = new LeakhoundWorkerSessions(postLocal, onLocal);
  readonly #finalizers = new LeakhoundFinalizers();
  readonly #firstSerial: number;

  constructor(readonly options: LocalOptions) {
    this.#firstSerial = options.resources.mark();
  }

  /** Ends the batch under way after its current iteration, and runs no more. */
  stop(): void {
    this.#stopped = true;
  }

  advance(iterations: number, limits: BatchLimits): Promise<number> {
    return withSmallSlabs(() => this.#iterate(iterations, limits));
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
      this.#fullestBytes = Math.max(this.#fullestBytes, used_heap_size);
      if (turned - start >= maxMs || used_heap_size + external_memory >= maxBytes) break;
    }
    return this.iteration - first;
  }

  /** Call it before a collection. */
  #noteFullness(): void {
    this.#fullestBytes = Math.max(this.#fullestBytes, getHeapStatistics().used_heap_size);
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
    this.#youngBytes = Math.max(this.#youngBytes, young?.space_size ?? 0);
  }

  #takePeak(): Vitals['peak'] {
    const heapBytes = this.#fullestBytes;
    this.#fullestBytes = 0;
    return this.options.ownsProcess
      ? { residentBytes: highWaterMark(), heapBytes, youngBytes: this.#youngBytes }
      : undefined;
  }

  async watchPeak(): Promise<void> {
    this.#peakWatch = await (await import('./peak-watch.js')).LeakhoundPeakWatch.start();
  }

  async explainPeak(known: RegisteredRoute[]): Promise<ExplainedPeak | undefined> {
    const watch = this.#peakWatch;
    this.#peakWatch = undefined;
    return watch?.end(known);
  }

  async vitals(): Promise<Vitals> {
    this.#noteFullness();
    await collectGarbage();
    let statistics = getHeapStatistics();
    // V8 frees the memory of dead buffers on another thread, and has certainly done so by the next collection.
    if (statistics.external_memory > statistics.used_heap_size) {
      await collectGarbage();
      statistics = getHeapStatistics();
    }
    this.#finalizers.collected(statistics.used_heap_size);
    return {
      heapBytes: statistics.used_heap_size,
      externalBytes: statistics.external_memory,
      heapLimitBytes: oldSpaceLimit(statistics.heap_size_limit, FLAGS),
      resources: this.options.resources.count(),
      wasmBytes: this.options.wasm?.().reduce((sum, { usedBytes }) => sum + usedBytes, 0),
      nativeBytes: await this.#nativeBytes(),
      peak: this.#takePeak(),
    };
  }

  async glance(): Promise<Glance> {
    this.#noteFullness();
    const glance = toGlance(getHeapStatistics(), getHeapSpaceStatistics(), cpuUsage());
    return { ...glance, resources: this.options.resources.count(), nativeBytes: await this.#nativeBytes() };
  }

  /** Resident memory less all V8 heaps. A worker inside native code does not answer, so its last size is used. */
  async #nativeBytes(): Promise<number | undefined> {
    if (!this.options.ownsProcess) return undefined;
    const params = {
      expression: `require('v8').getHeapStatistics()`,
      returnByValue: true,
      includeCommandLineAPI: true,
    };
    const asked = (await this.listThreads()).map(({ id }) =>
      this.postToThread(id, 'Runtime.evaluate', params).then(
        (reply) =>
          this.#workerBytes.set(
            id,
            accountedBytes((reply as { result: { value: v8.HeapInfo } }).result.value ?? {}) || 0,
          ),
        () => {},
      ),
    );
    if (asked.length > 0) await within(WORKER_ANSWER_MS, Promise.all(asked));
    const alive = new Set((await this.listThreads()).map(({ id }) => id));
    for (const id of this.#workerBytes.keys()) if (!alive.has(id)) this.#workerBytes.delete(id);
    return [...this.#workerBytes.values()].reduce(
      (rest, bytes) => rest - bytes,
      residentBytes() - accountedBytes(getHeapStatistics()),
    );
  }

  async freezeCompiler(frozen: boolean): Promise<void> {
    freezeCompiler(frozen);
    // The measurement of each worker thread also freezes the compiler, but one rehearsal is enough.
    if (!frozen || this.#rehearsed) return;
    this.#rehearsed = true;
    await rehearse(() => this.glance());
  }

  post(method: string, params?: object): Promise<unknown> {
    return postLocal(method, params);
  }

  async lab(method: LabMethod, ...args: unknown[]): Promise<unknown> {
    const lab = await this.#openLab();
    if (method === 'closeSeal') this.#sealedAt = this.iteration;
    const answer = Reflect.apply(lab[method], lab, args);
    // The iterations under a seal have left no trace, so their numbers are used again.
    if (method === 'rollBack' && args[0] === true && answer === undefined)
      [this.iteration, this.#sealedAt] = [this.#sealedAt ?? this.iteration, undefined];
    return answer;
  }

  async #openLab(): Promise<LeakhoundLab> {
    this.#lab ??= new (await import('../../runtime/experiments/lab.js')).LeakhoundLab(
      this.options.resources,
      this.options.roots,
    );
    return this.#lab;
  }

  /** Sessions are opened only once the program has a worker. */
  async listThreads(): Promise<ThreadInfo[]> {
    this.#hasWorkers ||= (this.options.resources.count().worker ?? 0) > 0;
    return this.#hasWorkers ? this.#workers.listThreads() : [];
  }

  postToThread(id: string, method: string, params?: object): Promise<unknown> {
    return this.#workers.postToThread(id, method, params);
  }

  scriptsOfThread(id: string): Promise<ScriptInfo[]> {
    return this.#workers.scriptsOfThread(id);
  }

  async settle(): Promise<void> {
    this.#noteFullness();
    await drain(() => this.options.resources.list(this.#firstSerial), STANDING_TIMERS);
    await this.#finalizers.run();
  }

  async capture(file: string, isExcerpt = false): Promise<Inventory> {
    const { instances, resources, writer } = this.options;
    if (isExcerpt) {
      const holdings = { instances: instances(), resources: resources.list() };
      const { text, ids } = (await this.#openLab()).takeExcerpt(groupsOf(holdings));
      writeExcerpt(file, text);
      return { ...takeInventory(holdings), ids };
    }
    // To find each function's line, Node 20 reads its script from the start, unless a debugger has indexed the script.
    // With one large script loaded, that made a snapshot 30 times as slow.
    if (!this.#indexed) await this.scripts();
    // Load the lab first: if it were loaded between two snapshots, its modules would look like growth.
    if (this.options.ownsProcess) await this.#openLab();
    // While a session is connected, V8 keeps the arguments of the last 1,000 console calls for it.
    await postLocal('Runtime.discardConsoleEntries');
    const wasm = await (this.options.wasm ?? findWasmMemories)();
    const holdings = { instances: instances(), resources: resources.list(), wasm };
    await nextTurn();
    const inventory = await captureInventory(file, holdings, writer);
    if (this.options.ownsProcess) resetHighWaterMark();
    return inventory;
  }

  scripts(): Promise<ScriptInfo[]> {
    this.#indexed = true;
    return listScripts();
  }
}
