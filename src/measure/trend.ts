import type { MemorySample } from '../result/result.js';

/** Clean programs take steps of 200 kB as they are compiled, so memory alone says nothing of less than this. */
const NOISE_BYTES = 600e3;
/** Growth that no amount of warm-up explains: clean servers gain 2 to 5 MB. */
export const DECISIVE_BYTES = 6e6;

/** Bytes gained in each iteration since the last sample that lies at least `share` of the samples' span back. */
function tail(samples: readonly MemorySample[], share: number): { rate: number; iterations: number } {
  const last = samples[samples.length - 1];
  const from = last.iteration - (last.iteration - samples[0].iteration) * share;
  const first = samples.findLast(({ iteration }) => iteration <= from) ?? samples[0];
  const iterations = last.iteration - first.iteration;
  return { rate: iterations > 0 ? (last.bytes - first.bytes) / iterations : 0, iterations };
}

/** Whether memory that was growing at this rate has clearly stopped. */
export function hasLevelled(samples: readonly MemorySample[], bytesPerIteration: number): boolean {
  const { rate, iterations } = tail(samples, 0.25);
  return iterations * bytesPerIteration >= NOISE_BYTES && Math.abs(rate) < bytesPerIteration * 0.05;
}

/** Whether memory clearly went on growing at about this rate to the end, and never fell back on the way. */
export function hasHeld(samples: readonly MemorySample[], bytesPerIteration: number): boolean {
  const grown = samples[samples.length - 1].bytes - samples[0].bytes;
  const { rate } = tail(samples, 1);
  const fell = samples.some(({ bytes }, at) => at > 0 && samples[at - 1].bytes - bytes > grown * 0.1);
  // With fewer samples its end cannot be told from its middle.
  if (samples.length < 4) return false;
  if (grown < DECISIVE_BYTES || fell || rate < bytesPerIteration * 0.5) return false;
  return tail(samples, 0.25).rate >= rate * 0.6 && tail(samples, 0.05).rate >= rate * 0.4;
}
