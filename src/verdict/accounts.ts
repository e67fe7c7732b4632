// Builds each holder's accounts (the histories of its size) from the most direct measurements that exist for it.
import type { Evidence, MemoryReading, SuspectFacts } from './evidence.js';
import { HEAVY_BYTES, memoryNoise, NOTICEABLE, PROOF } from './proof.js';
import {
  gainOver,
  largestFall,
  lastOf,
  type Meter,
  rateOver,
  readingsOfAttribution,
  recentReadings,
  roundsOf,
  spanOf,
} from './readings.js';
import { isFollowed, isRepeated, sightingsOf, suspectsOf, unitOf } from './sightings.js';
import { type Account, MARGIN, type Point } from './trend.js';

/** A part of this share or less is too small to matter beside the whole. */
export const SIDE_SHARE = 0.05;
/** Rates are alike when the lowest is this share of the highest. */
const ALIKE_SHARE = 0.8;

/** The suspect's amounts at each snapshot. A second series counts all that ran since the first as its first round. */
export function attributedPoints(suspect: SuspectFacts, evidence: Evidence): Point[] {
  const sightings = sightingsOf(suspect, evidence).slice(lastOf(evidence.attributions).method === 'series' ? 0 : -1);
  const rounds = sightings.flatMap(({ suspect: { rates }, attribution }) =>
    attribution.rounds.flatMap((length, at) => (length > 0 ? { length, gain: rates[at] * length } : [])),
  );
  const points = [{ iteration: recentReadings(evidence)[0].iteration, amount: 0 }];
  for (const { length, gain } of rounds.reverse())
    points.unshift({ iteration: points[0].iteration - length, amount: points[0].amount - gain });
  return points;
}

/** The size of the batch that a suspect may be, or 0. By chance, a batch can be a little fuller in each snapshot. */
function batchSize(suspect: SuspectFacts, evidence: Evidence): number {
  const sightings = sightingsOf(suspect, evidence);
  const rates = sightings.flatMap(({ suspect: { rates } }) => rates);
  // A batch would not gain at the same rate in four rounds of three different lengths.
  if (suspect.resource || (sightings.length > 1 && Math.min(...rates) > Math.max(...rates) * ALIKE_SHARE)) return 0;
  // Snapshots show whether old entries go. A value that grows in place has none, so any fall of memory may be its own.
  if (unitOf(suspect) === 'bytes') return largestFall(evidence.readings);
  const [{ suspect: first, attribution }] = sightings;
  return first.turnedOver ? first.rates[1] * attribution.rounds[1] : 0;
}

/** The account that is built from the attributions alone, without the memory readings after them. */
export function attributedAccount(suspect: SuspectFacts, evidence: Evidence): Account {
  const unit = unitOf(suspect);
  const points = attributedPoints(suspect, evidence);
  const isHeavy =
    suspect.bytesPerIteration * (lastOf(evidence.readings).iteration - points[0].iteration) >= HEAVY_BYTES;
  const isConfirmed = isHeavy || isRepeated(suspect, evidence) || (suspect.tracked && (suspect.entryRate ?? 0) >= 1);
  // Threads and processes start slowly, so few of them fit in a scan.
  const proof = isConfirmed ? NOTICEABLE[unit] : PROOF[unit] / (suspect.resource ? 2 : 1);
  const noise = batchSize(suspect, evidence);
  return { points, unit, rate: suspect.entryRate ?? suspect.bytesPerIteration, noise, proof };
}

/** Extends an attribution's points with the readings after it. `scale` converts its amounts to the meter's unit. */
function continued(attributed: Point[], scale: number, readings: MemoryReading[], meter: Meter): Point[] {
  const start = meter(readings[0]);
  return [
    ...attributed.slice(0, -1).map(({ iteration, amount }) => ({ iteration, amount: start + amount * scale })),
    ...readings.map((reading) => ({ iteration: reading.iteration, amount: meter(reading) })),
  ];
}

/** An account for each of the suspect's containers and for its resource count, or none if they could not be read. */
export function countedAccounts(suspect: SuspectFacts, evidence: Evidence): Account[] {
  const { id, countRates, entryRate } = suspect;
  const readings = recentReadings(evidence);
  if (readings.some(({ counts }) => !counts?.[id])) return [];
  const attributed = attributedAccount(suspect, evidence);
  const proof = isFollowed(evidence) && !suspect.resource ? NOTICEABLE.entries : attributed.proof;
  return countRates.map((rate, at) => {
    const count: Meter = ({ counts }) => counts?.[id][at] ?? 0;
    // A table's bytes say little about its entry count, so an array of numbers does not use the attribution's points.
    const scale = entryRate ? rate / entryRate : 0;
    const points = continued(scale ? attributed.points : [], scale, readings, count);
    return { points, unit: 'entries', rate, noise: attributed.noise * scale, proof: scale ? proof : PROOF.entries };
  });
}

/** Total memory serves as the account of a suspect that has most of the growth, if that exceeds memory's noise. */
function memoryAccounts(suspect: SuspectFacts, evidence: Evidence): Account[] {
  const { plan, attributions } = evidence;
  const rate = suspect.bytesPerIteration;
  if (rate <= suspectsOf(evidence).reduce((sum, other) => sum + other.bytesPerIteration, 0) / 2) return [];
  const attributed = attributedAccount(suspect, evidence);
  const readings = recentReadings(evidence);
  const unitBytes = rate / attributed.rate;
  const weigh: Meter = ({ bytes }) => bytes / unitBytes;
  // A fall, or a rise that is far more than the suspect's, shows that something else is moving memory by that much.
  const rises = roundsOf(readings).flatMap((round) => (rateOver(round) > MARGIN * rate ? gainOver(round) : []));
  const noise = Math.max(
    attributed.noise,
    Math.max(memoryNoise(plan), largestFall(evidence.readings), ...rises) / unitBytes,
  );
  if (lastOf(attributions).method !== 'samples') {
    const expected = attributed.rate * spanOf(readings);
    // A few readings may miss most of a buffer's range, so memory that fluctuates needs a far wider margin.
    const least = noise > memoryNoise(plan) / unitBytes ? noise / SIDE_SHARE : MARGIN * noise;
    const proof = attributed.unit === 'bytes' ? NOTICEABLE.bytes : attributed.proof;
    const points = continued(attributed.points, 1, readings, weigh);
    return expected < least || readings.length < 3 ? [] : [{ ...attributed, points, noise, proof }];
  }
  // A full cache gains samples too, as it swaps old entries for sampled ones, so the points must come from memory.
  const during = readingsOfAttribution(evidence);
  const own = during.map((reading) => ({
    iteration: reading.iteration,
    amount: weigh(reading) - weigh(lastOf(during)),
  }));
  // The samples have already shown the growth, so memory only has to confirm a good part of it.
  const sampled = attributed.rate * spanOf(during);
  const agreement = {
    noise: Math.min(noise, sampled * SIDE_SHARE),
    proof: Math.max(attributed.proof, sampled / MARGIN),
  };
  return [{ ...attributed, points: continued(own, 1, readings, weigh), ...agreement }];
}

/** The accounts that each memory reading updates. There are none if only another snapshot can measure the suspect. */
export function liveAccounts(suspect: SuspectFacts, evidence: Evidence): Account[] {
  const weighed = memoryAccounts(suspect, evidence);
  if (lastOf(evidence.attributions).method === 'samples') return weighed;
  const counted = countedAccounts(suspect, evidence);
  // If snapshots find the suspect larger a second time while its containers are flat, the entries themselves grow.
  const hasGrowingEntries = isRepeated(suspect, evidence) && !suspect.resource && !suspect.turnedOver;
  return counted.length === 0 ? weighed : [...counted, ...(hasGrowingEntries ? weighed : [])];
}
