import type { MemorySample } from '../result/result.js';
import { now } from '../runtime/event-loop.js';
import { Pressure, totalBytes } from './pressure.js';
import type { Subject, Vitals } from './subject.js';

/** When a stretch of iterations ends. It runs at least `least` of them, and stops at the first limit it meets. */
export interface Stretch {
  iterations: number;
  least?: number;
  /** Asked after each batch, with the iterations and the milliseconds so far. */
  enough?(done: number, ms: number): boolean;
  /** Keeps snapshots small. */
  maxHeapGrowthBytes?: number;
  maxPressure: number;
  batchIterations?: number;
  batchMs?: number;
}

export interface Stretched {
  done: number;
  ms: number;
  ended: 'iterations' | 'enough' | 'heap' | 'pressure';
}

/** A collection after each batch takes about 10 ms on a small heap. */
const BATCH_MS = 200;
/** Each batch is at most this many times all that has run, so that a fast leak is seen before it does harm. */
const BATCH_FACTOR = 3;

/** The measurement was told to stop. */
export class Interrupted extends Error {}

/** Runs a subject in batches, and looks at its memory after each. */
export class Pacer {
  iteration = 0;
  /** Time spent in iterations and the collections between them. Snapshots are not counted. */
  spentMs = 0;
  /** Of the last batch. */
  msPerIteration = 0;
  readonly samples: MemorySample[] = [];
  readonly pressure: Pressure;
  #heapRate = 0;
  #pressureRate = 0;

  static async start(subject: Subject, signal?: AbortSignal, onBatch?: () => void): Promise<Pacer> {
    return new Pacer(subject, await subject.vitals(), signal, onBatch);
  }

  private constructor(
    readonly subject: Subject,
    public vitals: Vitals,
    readonly signal?: AbortSignal,
    readonly onBatch?: () => void,
  ) {
    this.pressure = new Pressure(vitals);
    this.samples.push({ iteration: 0, bytes: totalBytes(vitals) });
  }

  get load(): number {
    return this.pressure.of(this.vitals);
  }

  async run(stretch: Stretch): Promise<Stretched> {
    const { iterations, least = 1, maxPressure } = stretch;
    let { maxHeapGrowthBytes = Number.POSITIVE_INFINITY } = stretch;
    const [first, spentBefore, heapBefore, loadBefore] = [
      this.iteration,
      this.spentMs,
      this.vitals.heapBytes,
      this.load,
    ];
    for (;;) {
      const done = this.iteration - first;
      const ms = this.spentMs - spentBefore;
      const heapRoom = (): number => maxHeapGrowthBytes - (this.vitals.heapBytes - heapBefore);
      if (done >= iterations) return { done, ms, ended: 'iterations' };
      if (done >= least && stretch.enough?.(done, ms)) return { done, ms, ended: 'enough' };
      if (done >= least && (heapRoom() <= 0 || this.load >= maxPressure)) {
        await this.rest();
        if (this.load >= (loadBefore + maxPressure) / 2) return { done, ms, ended: 'pressure' };
        if (heapRoom() <= maxHeapGrowthBytes / 2 && Number.isFinite(maxHeapGrowthBytes))
          return { done, ms, ended: 'heap' };
        // It was work in progress, which will be gone again before the next snapshot.
        maxHeapGrowthBytes = Number.POSITIVE_INFINITY;
      }
      const fitting = (room: number, rate: number): number => (rate > 0 ? Math.ceil(room / rate) + 1 : iterations);
      const size = Math.min(
        iterations - done,
        stretch.batchIterations ?? iterations,
        this.iteration * BATCH_FACTOR,
        Math.max(
          least - done,
          Math.min(fitting(heapRoom(), this.#heapRate), fitting(maxPressure - this.load, this.#pressureRate)),
        ),
      );
      await this.#batch(Math.max(1, Math.floor(size)), stretch.batchMs ?? BATCH_MS);
    }
  }

  /** Lets work in progress end, and looks again. */
  async rest(): Promise<void> {
    const start = this.#now();
    await this.subject.settle();
    await this.#sample();
    this.spentMs += this.#now() - start;
  }

  async #batch(size: number, maxMs: number): Promise<void> {
    this.throwIfInterrupted();
    const [start, before, loadBefore] = [this.#now(), this.vitals, this.load];
    const done = await this.subject.advance(size, { maxMs, maxBytes: this.pressure.maxBytes });
    this.iteration += done;
    this.throwIfInterrupted();
    this.msPerIteration = (this.#now() - start) / done;
    await this.#sample();
    this.#heapRate = (this.vitals.heapBytes - before.heapBytes) / done;
    this.#pressureRate = (this.load - loadBefore) / done;
    this.spentMs += this.#now() - start;
    this.onBatch?.();
  }

  async #sample(): Promise<void> {
    this.vitals = await this.subject.vitals();
    if (this.vitals.uncollected) return;
    const last = this.samples[this.samples.length - 1];
    if (last.iteration === this.iteration) last.bytes = totalBytes(this.vitals);
    else this.samples.push({ iteration: this.iteration, bytes: totalBytes(this.vitals) });
  }

  #now(): number {
    return this.subject.clock?.() ?? now();
  }

  throwIfInterrupted(): void {
    if (this.signal?.aborted) throw new Interrupted();
  }
}
