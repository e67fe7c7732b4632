import type { Evidence, MemoryReading, SuspectFacts } from './evidence.js';
import { memoryNoise, PROOF } from './proof.js';
import { gainOver, lastDoubling, rateOver, recentReadings, spanOf } from './readings.js';
import { MARGIN, trendOf } from './trend.js';

/** Our own record of an open resource lies in the heap too, and snapshots leave it out. */
const RECORD_BYTES = 400;

const accountedBytesOf = ({ bytesPerIteration, resource, entryRate = 0 }: SuspectFacts): number =>
  bytesPerIteration + (resource ? entryRate * RECORD_BYTES : 0);

/** The first snapshot adds a megabyte of V8's own, so the readings must be all before it or all after it. */
function comparableReadings(evidence: Evidence): MemoryReading[] {
  const recent = recentReadings(evidence);
  if (recent.length > 1) return recent;
  const earlier = evidence.readings.slice(0, -1);
  if (evidence.attributions.at(-1)?.method !== 'series') return earlier;
  return evidence.attributions.length === 1 && earlier.length > 4 ? earlier.slice(0, -2) : earlier.slice(-2);
}

/**
 * Returns how far memory kept rising beyond what these suspects account for, or 0 if that is less than `least`. Such a
 * rise rules out a clean verdict, whatever the snapshots showed.
 */
export function unexplainedRise(evidence: Evidence, suspects: readonly SuspectFacts[], least = PROOF.bytes): number {
  const readings = comparableReadings(evidence);
  if (readings.length < 2) return 0;
  const noise = memoryNoise(evidence.plan);
  const points = readings.map(({ iteration, bytes }) => ({ iteration, amount: bytes }));
  const trend = trendOf({ points, unit: 'bytes', rate: rateOver(readings), noise, proof: least });
  // A suspect's rate is only an estimate, and the tables that hold it grow in steps.
  const accounted = MARGIN * suspects.reduce((sum, suspect) => sum + accountedBytesOf(suspect), 0);
  const span = lastDoubling(readings);
  const rise = gainOver(span) - accounted * spanOf(span);
  // A fall may mean that the previous reading caught work in progress, so only a flat round shows that growth ended.
  const hasStopped = Math.abs(gainOver(readings.slice(-2))) < Math.min(noise, gainOver(span) / MARGIN);
  const goesOn = readings.length === 2 || (trend === 'rising' && !hasStopped);
  return goesOn && rise >= Math.max(least, MARGIN * noise) ? rise : 0;
}
