import type { MemorySample } from '../result/result.js';
import { now } from '../runtime/event-loop.js';
import { availableBytes } from '../runtime/memory/available-memory.js';
import type { Round } from '../schedule/step.js';
import { Pressure, totalBytes } from './pressure.js';
import type { Subject, Vitals } from './subject.js';

/** Each batch ends with a collection. With fewer, WeakMap tables and the allocator grow to hold more garbage, and stay so. */
const BATCH_MS = 200;
/** Each batch is at most this many times all that has run, so that a fast leak is seen before it does harm. */
const BATCH_FACTOR = 7;
/** A collection takes 10 ms on a small heap. One this large is collected only when it seems to have grown. */
const LARGE_HEAP = { bytes: 40e6, growth: 0.15 };

/** The measurement was told to stop. */
export class Interrupted extends Error {}

/** Runs a subject in batches, and keeps it within its limits. */
export class Pacer {
  iteration = 0;
  /** Time spent in iterations and the collections between them. Snapshots are not counted. */
  spentMs = 0;
  /** Of the last round. */
  msPerIteration = 1;
  readonly samples: MemorySample[] = [];
  readonly pressure: Pressure;
  /** After the last collection. */
  collected: Vitals;
  #bytesRate = 0;
  #loadRate = 0;
  /** What our snapshots and counts have added to the resident memory. */
  ownNativeBytes = 0;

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
    this.collected = vitals;
    this.#record(vitals);
  }

  get load(): number {
    return this.pressure.of(this.vitals);
  }

  /** How much more memory the subject can take. */
  get availableBytes(): number {
    return this.collected.availableBytes ?? availableBytes();
  }

  /** Runs at least `least` iterations, and resolves to how many. */
  async run(
    { iterations, maxMs, maxLoad, maxGrowthBytes = Number.POSITIVE_INFINITY }: Round,
    least = 1,
  ): Promise<number> {
    const [first, spentBefore, bytesBefore] = [this.iteration, this.spentMs, totalBytes(this.collected)];
    let [allowedBytes, busyMs] = [maxGrowthBytes, 0];
    const room = (): number => allowedBytes - (totalBytes(this.vitals) - bytesBefore);
    const msLeft = (): number => maxMs - (this.spentMs - spentBefore);
    const isOver = (): boolean => {
      const done = this.iteration - first;
      return done >= iterations || (done >= least && msLeft() <= 0);
    };
    while (!isOver()) {
      const done = this.iteration - first;
      if (done >= least && (room() <= 0 || this.load >= maxLoad)) {
        const loadBefore = this.load;
        await this.rest();
        if ((loadBefore >= maxLoad && this.load >= maxLoad * 0.8) || room() < allowedBytes / 2) break;
        // It was garbage or work in progress, which will be gone again at the next look.
        allowedBytes = Number.POSITIVE_INFINITY;
      }
      const fitting = (space: number, rate: number): number => (rate > 0 ? Math.ceil(space / rate) + 1 : iterations);
      const safe = Math.min(fitting(room(), this.#bytesRate), fitting(maxLoad - this.load, this.#loadRate));
      const size = Math.min(iterations - done, this.iteration * BATCH_FACTOR, Math.max(least - done, safe));
      busyMs += await this.#batch(Math.max(1, Math.floor(size)), msLeft());
      this.msPerIteration = busyMs / Math.max(1, this.iteration - first);
      // After the last batch the caller takes a look.
      if (!isOver()) await this.#weigh(this.iteration - first - done);
      this.onBatch?.();
    }
    return this.iteration - first;
  }

  /** Lets work in progress end, and collects. */
  async rest(): Promise<void> {
    const start = this.#now();
    await this.subject.settle();
    await this.collect();
    this.spentMs += this.#now() - start;
  }

  async collect(): Promise<void> {
    this.#record(await this.subject.vitals());
  }

  /**
   * Does something of ours that takes native memory, which the allocator keeps, and leaves that out from then on. It
   * may also make V8 give memory back, which is not booked: the program would seem to grow when it takes that again.
   */
  async apartFromNative<Value>(work: () => Promise<Value>): Promise<Value> {
    const before = this.vitals.nativeBytes;
    const value = await work();
    const after = before === undefined ? undefined : (await this.subject.glance?.())?.nativeBytes;
    if (before !== undefined && after !== undefined)
      this.ownNativeBytes = Math.max(this.ownNativeBytes, after - before);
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
    this.iteration += done;
    this.throwIfInterrupted();
    this.spentMs += busyMs;
    return busyMs;
  }

  /** Finds out what the iterations of a batch have gained, which limits the size of the next. */
  async #weigh(iterations: number): Promise<void> {
    const [start, before, loadBefore] = [this.#now(), this.vitals, this.load];
    this.#record(await this.#afterBatch());
    this.#bytesRate = (totalBytes(this.vitals) - totalBytes(before)) / iterations;
    this.#loadRate = (this.load - loadBefore) / iterations;
    this.spentMs += this.#now() - start;
  }

  async #afterBatch(): Promise<Vitals> {
    const { subject, collected } = this;
    if (!subject.glance || collected.heapBytes < LARGE_HEAP.bytes) return subject.vitals();
    const glance = await subject.glance();
    const native = (glance.nativeBytes ?? 0) - this.ownNativeBytes - (collected.nativeBytes ?? 0);
    const grown = Math.max(native, totalBytes(glance) - totalBytes(collected));
    // Until it is collected, what it seems to have gained is mostly garbage.
    return grown > collected.heapBytes * LARGE_HEAP.growth
      ? subject.vitals()
      : { ...collected, nativeBytes: glance.nativeBytes, resources: glance.resources, uncollected: true };
  }

  #record(vitals: Vitals): void {
    const native = vitals.nativeBytes === undefined ? {} : { nativeBytes: vitals.nativeBytes - this.ownNativeBytes };
    this.vitals = { ...vitals, ...native };
    if (vitals.uncollected) return;
    this.collected = this.vitals;
    const sample = { iteration: this.iteration, bytes: totalBytes(vitals), ...native };
    const last = this.samples.at(-1);
    if (last?.iteration === this.iteration) Object.assign(last, sample);
    else this.samples.push(sample);
  }

  #now(): number {
    return this.subject.clock?.() ?? now();
  }
}
