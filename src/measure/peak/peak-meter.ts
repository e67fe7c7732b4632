import type { Peak } from '../../result/result.js';
import type { Vitals } from '../subject.js';

/** A peak is high if it is this far above the level at rest, and at least twice that level. */
const HIGH_BYTES = 100e6;

/** Keeps the highest memory that the program reached by its own work. */
export class PeakMeter {
  #heapBytes = 0;
  #residentBytes = 0;
  /** The system's high-water mark at the last reading. */
  #mark = 0;
  #atStart: number | undefined;
  #restingBytes = 0;
  #youngBytes = 0;
  /** Set while the program runs with none of our instruments on. */
  isCounting = true;

  /** `ownBytes` is what our snapshots have left with the allocator. */
  note({ peak, heapBytes, externalBytes, nativeBytes = 0, uncollected }: Vitals, ownBytes: number): void {
    if (!peak) return;
    this.#atStart ??= peak.residentBytes;
    if (this.isCounting) {
      this.#heapBytes = Math.max(this.#heapBytes, peak.heapBytes);
      this.#youngBytes = Math.max(this.#youngBytes, peak.youngBytes);
      if (peak.residentBytes > this.#mark)
        this.#residentBytes = Math.max(this.#residentBytes, peak.residentBytes - ownBytes);
    }
    this.#mark = peak.residentBytes;
    // What a leak keeps is part of the level at rest.
    if (!uncollected) this.#restingBytes = heapBytes + externalBytes + Math.max(0, nativeBytes - ownBytes);
  }

  noteHeap(heapBytes: number): void {
    this.#heapBytes = Math.max(this.#heapBytes, heapBytes);
  }

  /** Undefined for a subject that does not have a process of its own. */
  get peak(): Peak | undefined {
    if (this.#atStart === undefined) return undefined;
    // V8 sizes the young generation by how fast a program allocates, and nothing stays in it.
    const level = this.#restingBytes + this.#youngBytes;
    const isHigh = this.#residentBytes - level >= Math.max(HIGH_BYTES, level);
    return {
      heapBytes: this.#heapBytes,
      residentBytes: this.#residentBytes,
      restingBytes: Math.min(this.#restingBytes, this.#residentBytes),
      ...(isHigh && { isHigh }),
      ...(this.#residentBytes <= this.#atStart && { isFromStart: true }),
    };
  }

  isAbove(maxBytes: number | undefined): boolean {
    return this.#residentBytes > (maxBytes ?? Number.POSITIVE_INFINITY);
  }
}
