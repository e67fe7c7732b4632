// Each holder has an account, which is kept from the most direct readings that there are of it.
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

/** What the namings saw of it, in its own unit. The first round of a second series is all that ran since the first. */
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

/** A batch can be a little fuller in each snapshot by chance. This is the size of the batch that a suspect may be. */
function batchSize(suspect: SuspectFacts, evidence: Evidence): number {
  const sightings = sightingsOf(suspect, evidence);
  const rates = sightings.flatMap(({ suspect: { rates } }) => rates);
  // No batch gains at one rate in four rounds of three lengths.
  if (suspect.resource || (sightings.length > 1 && Math.min(...rates) > Math.max(...rates) * ALIKE_SHARE)) return 0;
  // Snapshots show whether old entries go. A value that grows in place has none, and may be what memory falls by.
  if (unitOf(suspect) === 'bytes') return largestFall(evidence.readings);
  const [{ suspect: first, attribution }] = sightings;
  return first.turnedOver ? first.rates[1] * attribution.rounds[1] : 0;
}

/** The account that the namings alone give. */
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

/** Goes on from the end of a naming with the looks after it. `scale` turns the named amounts into those of the meter. */
function continued(named: Point[], scale: number, readings: MemoryReading[], meter: Meter): Point[] {
  const start = meter(readings[0]);
  return [
    ...named.slice(0, -1).map(({ iteration, amount }) => ({ iteration, amount: start + amount * scale })),
    ...readings.map((reading) => ({ iteration: reading.iteration, amount: meter(reading) })),
  ];
}

/** One for each of its containers, and for the number of its resources. None when they could not be read. */
export function countedAccounts(suspect: SuspectFacts, evidence: Evidence): Account[] {
  const { id, countRates, entryRate } = suspect;
  const readings = recentReadings(evidence);
  if (readings.some(({ counts }) => !counts?.[id])) return [];
  const named = attributedAccount(suspect, evidence);
  const proof = isFollowed(evidence) && !suspect.resource ? NOTICEABLE.entries : named.proof;
  return countRates.map((rate, at) => {
    const count: Meter = ({ counts }) => counts?.[id][at] ?? 0;
    // The bytes of a table say little of its entries, so an array of numbers starts afresh.
    const scale = entryRate ? rate / entryRate : 0;
    const points = continued(scale ? named.points : [], scale, readings, count);
    return { points, unit: 'entries', rate, noise: named.noise * scale, proof: scale ? proof : PROOF.entries };
  });
}

/** Memory as a whole speaks for the one suspect that has most of the growth, if that is more than memory's noise. */
function memoryAccounts(suspect: SuspectFacts, evidence: Evidence): Account[] {
  const { plan, attributions } = evidence;
  const rate = suspect.bytesPerIteration;
  if (rate <= suspectsOf(evidence).reduce((sum, other) => sum + other.bytesPerIteration, 0) / 2) return [];
  const named = attributedAccount(suspect, evidence);
  const readings = recentReadings(evidence);
  const unitBytes = rate / named.rate;
  const weigh: Meter = ({ bytes }) => bytes / unitBytes;
  // A fall, or a rise that is far more than the suspect's, shows that something else is moving memory by that much.
  const rises = roundsOf(readings).flatMap((round) => (rateOver(round) > MARGIN * rate ? gainOver(round) : []));
  const noise = Math.max(
    named.noise,
    Math.max(memoryNoise(plan), largestFall(evidence.readings), ...rises) / unitBytes,
  );
  if (lastOf(attributions).method !== 'samples') {
    const expected = named.rate * spanOf(readings);
    // A few readings may miss most of a buffer's swing, so memory that moves by itself needs a far wider margin.
    const least = noise > memoryNoise(plan) / unitBytes ? noise / SIDE_SHARE : MARGIN * noise;
    const proof = named.unit === 'bytes' ? NOTICEABLE.bytes : named.proof;
    const points = continued(named.points, 1, readings, weigh);
    return expected < least || readings.length < 3 ? [] : [{ ...named, points, noise, proof }];
  }
  // A full cache gains samples too, as it swaps its old entries for sampled ones, so only memory itself will do.
  const during = readingsOfAttribution(evidence);
  const own = during.map((reading) => ({
    iteration: reading.iteration,
    amount: weigh(reading) - weigh(lastOf(during)),
  }));
  // The samples have shown the growth, so memory need only bear out a good part of it.
  const sampled = named.rate * spanOf(during);
  const agreement = { noise: Math.min(noise, sampled * SIDE_SHARE), proof: Math.max(named.proof, sampled / MARGIN) };
  return [{ ...named, points: continued(own, 1, readings, weigh), ...agreement }];
}

/** The accounts that follow a suspect from look to look. None when only another snapshot can show what became of it. */
export function liveAccounts(suspect: SuspectFacts, evidence: Evidence): Account[] {
  const weighed = memoryAccounts(suspect, evidence);
  if (lastOf(evidence.attributions).method === 'samples') return weighed;
  const counted = countedAccounts(suspect, evidence);
  // Snapshots that find it larger a second time, though its containers are level, show that the entries themselves grow.
  const hasGrowingEntries = isRepeated(suspect, evidence) && !suspect.resource && !suspect.turnedOver;
  return counted.length === 0 ? weighed : [...counted, ...(hasGrowingEntries ? weighed : [])];
}
