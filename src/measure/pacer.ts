import { LARGE_HEAP_BYTES } from '../portable/large-heap.js';
import type { MemorySample } from '../result/result.js';
import { now } from '../runtime/event-loop.js';
import { availableBytes } from '../runtime/memory/available-memory.js';
import type { Round } from '../schedule/step.js';
import { PeakMeter } from './peak/peak-meter.js';
import { Pressure, totalBytes } from './pressure.js';
import type { Subject, Vitals } from './subject.js';

/** Each batch ends with a collection. Longer batches make WeakMap tables and the allocator grow, and stay grown. */
const BATCH_MS = 200;
/** Each batch is at most this many times all that has run, so that a fast leak is seen before it does harm. */
const BATCH_FACTOR = 7;
/** Between batches, a large heap is collected only when it seems to have grown by this share. */
const LARGE_HEAP_GROWTH = 0.15;

/** The measurement was told to stop. */
export class Interrupted extends Error {}

/** Runs a subject in batches, and keeps it within its limits. Only its own methods change its state. */
export class Pacer {
  readonly pressure: Pressure;
  readonly peakMeter = new PeakMeter();
  #iteration = 0;
  #spentMs = 0;
  #msPerIteration = 1;
  readonly #samples: MemorySample[] = [];
  #vitals: Vitals;
  #collected: Vitals;
  #bytesRate = 0;
  #loadRate = 0;
  #ownNativeBytes = 0;

  static async start(subject: Subject, signal?: AbortSignal, onBatch?: () => void): Promise<Pacer> {
    return new Pacer(subject, await subject.vitals(), signal, onBatch);
  }

  private constructor(
    readonly subject: Subject,
    vitals: Vitals,
    readonly signal?: AbortSignal,
    readonly onBatch?: () => void,
  ) {
    this.pressure = new Pressure(vitals);
    [this.#vitals, this.#collected] = [vitals, vitals];
    this.#record(vitals);
    this.peakMeter.isCounting = false;
  }

  get iteration(): number {
    return this.#iteration;
  }

  /** The time spent in iterations and the collections between them. Snapshots are not counted. */
  get spentMs(): number {
    return this.#spentMs;
  }

  /** The pace of the last round. */
  get msPerIteration(): number {
    return this.#msPerIteration;
  }

  /** The memory after each collection, for the report's chart. */
  get samples(): MemorySample[] {
    return [...this.#samples];
  }

  get collected(): Vitals {
    return this.#collected;
  }

  /** What our snapshots have added to the resident memory. */
  get ownNativeBytes(): number {
    return this.#ownNativeBytes;
  }

  get load(): number {
    return this.pressure.of(this.#vitals);
  }

  /** How much more memory the subject can take. */
  get availableBytes(): number {
    return this.#collected.availableBytes ?? availableBytes();
  }

  /** Runs at least `least` iterations, and resolves to how many. */
  async run(
    { iterations, maxMs, maxLoad, maxGrowthBytes = Number.POSITIVE_INFINITY }: Round,
    least = 1,
  ): Promise<number> {
    const [first, spentBefore, bytesBefore] = [this.#iteration, this.#spentMs, totalBytes(this.#collected)];
    let [allowedBytes, busyMs] = [maxGrowthBytes, 0];
    const room = (): number => allowedBytes - (totalBytes(this.#vitals) - bytesBefore);
    const msLeft = (): number => maxMs - (this.#spentMs - spentBefore);
    const isOver = (): boolean => {
      const done = this.#iteration - first;
      return done >= iterations || (done >= least && msLeft() <= 0);
    };
    while (!isOver()) {
      const done = this.#iteration - first;
      if (done >= least && (room() <= 0 || this.load >= maxLoad)) {
        const loadBefore = this.load;
        await this.rest();
        if ((loadBefore >= maxLoad && this.load >= maxLoad * 0.8) || room() < allowedBytes / 2) break;
        // The growth was garbage or work in progress, which will be gone again at the next reading.
        allowedBytes = Number.POSITIVE_INFINITY;
      }
      const fitting = (space: number, rate: number): number => (rate > 0 ? Math.ceil(space / rate) + 1 : iterations);
      const safe = Math.min(fitting(room(), this.#bytesRate), fitting(maxLoad - this.load, this.#loadRate));
      const size = Math.min(iterations - done, this.#iteration * BATCH_FACTOR, Math.max(least - done, safe));
      busyMs += await this.#batch(Math.max(1, Math.floor(size)), msLeft());
      this.#msPerIteration = busyMs / Math.max(1, this.#iteration - first);
      // After the last batch, the caller reads memory.
      if (!isOver()) await this.#weigh(this.#iteration - first - done);
      this.onBatch?.();
    }
    return this.#iteration - first;
  }

  /** Runs one batch with no regard to the limits or the pace, for an experiment. Resolves to its iterations. */
  async advance(iterations: number, maxMs: number): Promise<number> {
    const done = await this.subject.advance(iterations, { maxMs, maxBytes: Number.POSITIVE_INFINITY });
    this.#iteration += done;
    return done;
  }

  /** Forgets the iterations since this one, which have been rolled back. */
  rewindTo(iteration: number): void {
    this.#iteration = iteration;
  }

  /** Runs rounds that our own instruments slow down, without slowing the pace that later rounds are planned with. */
  async keepingPace<Value>(rounds: () => Promise<Value>): Promise<Value> {
    const before = this.#msPerIteration;
    const value = await rounds();
    this.#msPerIteration = Math.min(before, this.#msPerIteration);
    return value;
  }

  /** Counts the memory that this work takes towards the program's peak. It must end with a collection. */
  async countingPeak(work: () => Promise<unknown>): Promise<void> {
    this.peakMeter.isCounting = true;
    try {
      await work();
    } finally {
      this.peakMeter.isCounting = false;
    }
  }

  /** Notes in the report's chart that a snapshot was taken after the last collection. */
  markSnapshot(): void {
    this.#samples[this.#samples.length - 1].snapshot = true;
  }

  /** Lets work in progress end, and collects. */
  async rest(): Promise<void> {
    const start = this.#now();
    await this.subject.settle();
    await this.collect();
    this.#spentMs += this.#now() - start;
  }

  async collect(): Promise<void> {
    this.#record(await this.subject.vitals());
  }

  /**
   * Runs work of ours that takes native memory, which the allocator keeps, and subtracts that from later readings.
   * Memory that the work makes V8 give back is not recorded, or the program would seem to grow when V8 takes it again.
   */
  async apartFromNative<Value>(work: () => Promise<Value>): Promise<Value> {
    const before = this.#vitals.nativeBytes;
    const value = await work();
    const after = before === undefined ? undefined : (await this.subject.glance?.())?.nativeBytes;
    if (before !== undefined && after !== undefined)
      this.#ownNativeBytes = Math.max(this.#ownNativeBytes, after - before);
    return value;
  }

  throwIfInterrupted(): void {
    if (this.signal?.aborted) throw new Interrupted();
  }

  /** Resolves to the time that the iterations took. */
  async #batch(size: number, msLeft: number): Promise<number> {
    this.throwIfInterrupted();
    const start = this.#now();
    const maxMs = Math.min(BATCH_MS, Math.max(1, msLeft));
    const done = await this.subject.advance(size, { maxMs, maxBytes: this.pressure.maxBytes });
    const busyMs = this.#now() - start;
    this.#iteration += done;
    this.throwIfInterrupted();
    this.#spentMs += busyMs;
    return busyMs;
  }

  /** Finds out what the iterations of a batch have gained, which limits the size of the next. */
  async #weigh(iterations: number): Promise<void> {
    const [start, before, loadBefore] = [this.#now(), this.#vitals, this.load];
    this.#record(await this.#afterBatch());
    this.#bytesRate = (totalBytes(this.#vitals) - totalBytes(before)) / iterations;
    this.#loadRate = (this.load - loadBefore) / iterations;
    this.#spentMs += this.#now() - start;
  }

  async #afterBatch(): Promise<Vitals> {
    const { subject, collected } = this;
    if (!subject.glance || collected.heapBytes < LARGE_HEAP_BYTES) return subject.vitals();
    const glance = await subject.glance();
    const native = (glance.nativeBytes ?? 0) - this.#ownNativeBytes - (collected.nativeBytes ?? 0);
    const grown = Math.max(native, totalBytes(glance) - totalBytes(collected));
    // Without a collection, the heap's apparent gain is mostly garbage, so the last collected figures are kept.
    return grown > collected.heapBytes * LARGE_HEAP_GROWTH
      ? subject.vitals()
      : {
          ...collected,
          peak: undefined,
          nativeBytes: glance.nativeBytes,
          resources: glance.resources,
          uncollected: true,
        };
  }

  #record(vitals: Vitals): void {
    this.peakMeter.note(vitals, this.#ownNativeBytes);
    const native = vitals.nativeBytes === undefined ? {} : { nativeBytes: vitals.nativeBytes - this.#ownNativeBytes };
    this.#vitals = { ...vitals, ...native };
    if (vitals.uncollected) return;
    this.#collected = this.#vitals;
    const sample = { iteration: this.#iteration, bytes: totalBytes(vitals), ...native };
    const last = this.#samples.at(-1);
    if (last?.iteration === this.#iteration) Object.assign(last, sample);
    else this.#samples.push(sample);
  }

  #now(): number {
    return this.subject.clock?.() ?? now();
  }
}
