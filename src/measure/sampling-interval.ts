import type { NameStep } from '../schedule/step.js';
import { tellingBytes } from '../verdict/level.js';
import { gainOver, heapOf } from '../verdict/looks.js';
import type { Meters } from './meters.js';

/** Samples that the growth is to leave: enough for its rate to within 5%. */
const SAMPLED = { wanted: 600, leastBytes: 32, mostBytes: 32_768, gentleFactor: 4 };

/** How many bytes are allocated between two samples in the rounds of a naming. A `gentle` one may be serving users. */
export function samplingInterval(
  { method, otherwise, round, bytesPerIteration }: NameStep,
  { looks, usualIntervalBytes = 0 }: Meters,
  gentle = false,
): number {
  // Samples see only the heap, where a large Buffer is a small object.
  const recent = looks.slice(-3);
  const heapShare = Math.min(1, Math.max(0, gainOver(recent, heapOf)) / Math.max(1, gainOver(recent)));
  const roundBytes = Math.min(bytesPerIteration * round.iterations, round.maxGrowthBytes ?? Number.POSITIVE_INFINITY);
  // Where nothing seems to grow, it will do to see a byte in each iteration.
  const sufficient = (otherwise ?? method) === 'samples' ? (2 * round.iterations) / tellingBytes(1) : 0;
  const wanted = Math.max(SAMPLED.leastBytes, sufficient, (2 * heapShare * roundBytes) / SAMPLED.wanted);
  const affordable = gentle ? usualIntervalBytes / SAMPLED.gentleFactor : 0;
  return Math.round(Math.max(Math.min(SAMPLED.mostBytes, wanted), affordable));
}
