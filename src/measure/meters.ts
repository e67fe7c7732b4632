import type { Allocations } from '../runtime/memory/allocations.js';
import type { MemoryReading } from '../verdict/evidence.js';
import { toReceivers } from './experiments/targets.js';
import { isCounted, type Named } from './named.js';
import type { Pacer } from './pacer.js';
import { totalBytes } from './pressure.js';
import type { SampledSuspect } from './sampled-suspect.js';
import { Sampler } from './sampler.js';

/** Takes the memory readings, which have everything that can be learnt about a subject without a snapshot. */
export class Meters {
  readonly readings: MemoryReading[] = [];
  readonly sampler: Sampler | undefined;
  /** The sampling interval that the subject can afford when it is sampled throughout. */
  usualIntervalBytes: number | undefined;
  /** The samples at the last reading for which the sampler was on. */
  allocations: Allocations | undefined;
  sampled: SampledSuspect | undefined;
  #watched: readonly Named[] = [];
  #startMs: number | undefined;
  #frozen = false;

  constructor(private readonly pacer: Pacer) {
    const { post } = pacer.subject;
    this.sampler = post && new Sampler(post);
  }

  async freezeCompiler(frozen: boolean): Promise<void> {
    if (frozen === this.#frozen) return;
    this.#frozen = frozen;
    await this.pacer.subject.freezeCompiler?.(frozen);
  }

  /** Makes each later reading include the sizes of these suspects' containers and the number of their resources. */
  async watch(named: readonly Named[]): Promise<void> {
    if (named.length + this.#watched.length === 0) return;
    this.#watched = named;
    await this.pacer.subject.lab?.('watch', toReceivers(named));
  }

  async takeReading(extras: { afterIdle?: boolean; skipSamples?: boolean } = {}): Promise<MemoryReading> {
    const { pacer, sampler } = this;
    await pacer.rest();
    const vitals = pacer.collected;
    this.#startMs ??= pacer.spentMs;
    const reading: MemoryReading = {
      iteration: pacer.iteration,
      ms: pacer.spentMs - this.#startMs,
      msPerIteration: pacer.msPerIteration,
      heapBytes: vitals.heapBytes,
      bytes: totalBytes(vitals) + (vitals.wasmBytes ?? 0),
      ...(vitals.nativeBytes !== undefined && { nativeBytes: vitals.nativeBytes }),
      ...(pacer.ownNativeBytes > 0 && { nativeSlackBytes: pacer.ownNativeBytes }),
      resources: Object.values(vitals.resources).reduce((sum, count) => sum + count, 0),
      ...(vitals.resources.timeout !== undefined && { timeouts: vitals.resources.timeout }),
      load: pacer.load,
      ...(extras.afterIdle && { afterIdle: true }),
    };
    if (sampler?.intervalBytes !== undefined && !extras.skipSamples) {
      this.allocations = await sampler.read();
      reading.sampled = { intervalBytes: sampler.intervalBytes, sites: sampler.sitesOf(this.allocations) };
    }
    if (this.#watched.length > 0) reading.counts = await this.#counts();
    this.readings.push(reading);
    return reading;
  }

  /** A suspect gets no counts if one of its containers cannot be read or has been replaced. */
  async #counts(): Promise<Record<number, number[]>> {
    const { subject, collected: vitals } = this.pacer;
    const sizesRead = (await subject.lab?.('read')) ?? [];
    const counts: Record<number, number[]> = {};
    for (const { facts, receivers, suspect } of this.#watched) {
      const own = sizesRead.splice(0, receivers.length);
      const sizes = receivers.flatMap((receiver, at) => (isCounted(receiver) ? [own[at]?.size] : []));
      const open = suspect.resources
        .slice(0, 1)
        .map(({ type }) => vitals.resources[type] ?? (subject.lab ? 0 : undefined));
      const all = [...sizes, ...open];
      if (all.every((count) => count !== undefined)) counts[facts.id] = all;
    }
    return counts;
  }
}
