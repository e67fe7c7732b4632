// Each holder has an account, which is kept from the most direct readings that there are of it.
import type { Evidence, Look, Naming, SuspectFacts } from './evidence.js';
import {
  gainOver,
  largestFall,
  lastOf,
  looksOfNaming,
  type Meter,
  rateOver,
  recentLooks,
  roundsOf,
  spanOf,
} from './looks.js';
import { HEAVY_BYTES, memoryNoise, NOTICEABLE, PROOF } from './proof.js';
import { type Account, EXPECTED_ENTRIES, MARGIN, type Reading, type Trend, trendOf } from './trend.js';

/** Beside a leak, a value that gains less than this share of its bytes is the leak's bookkeeping. */
const SIDE_SHARE = 0.05;
/** Rates are alike when the lowest is this share of the highest. */
const ALIKE_SHARE = 0.8;

/** A suspect in one naming. */
interface Sighting {
  suspect: SuspectFacts;
  naming: Naming;
}

export const suspectsOf = ({ namings }: Evidence): SuspectFacts[] => namings.at(-1)?.suspects ?? [];

/** A timeout for each iteration that is all that keeps its objects. No cache can be behind it. */
export const isBareTimeout = (suspect: SuspectFacts): boolean =>
  suspect.resource === 'timeout' && !suspect.hasContainer;

const unitOf = ({ entryRate }: SuspectFacts): Account['unit'] => (entryRate === undefined ? 'bytes' : 'entries');

/** The suspect in the last naming, preceded by the same suspect in the naming before, if it was in that too. */
function sightingsOf(suspect: SuspectFacts, { namings }: Evidence): Sighting[] {
  const [before, naming] = [namings.at(-2), lastOf(namings)];
  const earlier = before?.suspects.find(({ keys }) => keys.some((key) => suspect.keys.includes(key)));
  const isAlike = before && earlier && before.method === naming.method && unitOf(earlier) === unitOf(suspect);
  return [...(isAlike ? [{ suspect: earlier, naming: before }] : []), { suspect, naming }];
}

export const isRepeated = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  sightingsOf(suspect, evidence).length > 1;

/** Whether an earlier series of snapshots saw it gain nothing. Each series finds some work in progress by chance. */
const isNewcomer = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  evidence.namings.at(-2)?.method === 'series' && !suspect.resource && !isRepeated(suspect, evidence);

/** Whether the looks after the last naming span as many iterations as it did, and so are a second measurement. */
function isFollowed(evidence: Evidence): boolean {
  const [first, second] = lastOf(evidence.namings).rounds;
  return spanOf(recentLooks(evidence)) >= first + second;
}

/** What the namings saw of it, in its own unit. The first round of a second series is all that ran since the first. */
function namedReadings(suspect: SuspectFacts, evidence: Evidence): Reading[] {
  const sightings = sightingsOf(suspect, evidence).slice(lastOf(evidence.namings).method === 'series' ? 0 : -1);
  const rounds = sightings.flatMap(({ suspect: { rates }, naming }) =>
    naming.rounds.flatMap((length, at) => (length > 0 ? { length, gain: rates[at] * length } : [])),
  );
  const readings = [{ iteration: recentLooks(evidence)[0].iteration, amount: 0 }];
  for (const { length, gain } of rounds.reverse())
    readings.unshift({ iteration: readings[0].iteration - length, amount: readings[0].amount - gain });
  return readings;
}

/** A batch can be a little fuller in each snapshot by chance. This is the size of the batch that a suspect may be. */
function batchSize(suspect: SuspectFacts, evidence: Evidence): number {
  const sightings = sightingsOf(suspect, evidence);
  const rates = sightings.flatMap(({ suspect: { rates } }) => rates);
  // No batch gains at one rate in four rounds of three lengths.
  if (suspect.resource || (sightings.length > 1 && Math.min(...rates) > Math.max(...rates) * ALIKE_SHARE)) return 0;
  // Snapshots show whether old entries go. A value that grows in place has none, and may be what memory falls by.
  if (unitOf(suspect) === 'bytes') return largestFall(evidence.looks);
  const [{ suspect: first, naming }] = sightings;
  return first.turnedOver ? first.rates[1] * naming.rounds[1] : 0;
}

/** The account that the namings alone give. */
function namedAccount(suspect: SuspectFacts, evidence: Evidence): Account {
  const unit = unitOf(suspect);
  const readings = namedReadings(suspect, evidence);
  const isHeavy = suspect.bytesPerIteration * (lastOf(evidence.looks).iteration - readings[0].iteration) >= HEAVY_BYTES;
  const isConfirmed = isHeavy || isRepeated(suspect, evidence) || (suspect.tracked && (suspect.entryRate ?? 0) >= 1);
  // Threads and processes start slowly, so few of them fit in a scan.
  const proof = isConfirmed ? NOTICEABLE[unit] : PROOF[unit] / (suspect.resource ? 2 : 1);
  const noise = batchSize(suspect, evidence);
  return { readings, unit, rate: suspect.entryRate ?? suspect.bytesPerIteration, noise, proof };
}

/** Goes on from the end of a naming with the looks after it. `scale` turns the named amounts into those of the meter. */
function continued(named: Reading[], scale: number, looks: Look[], meter: Meter): Reading[] {
  const start = meter(looks[0]);
  return [
    ...named.slice(0, -1).map(({ iteration, amount }) => ({ iteration, amount: start + amount * scale })),
    ...looks.map((look) => ({ iteration: look.iteration, amount: meter(look) })),
  ];
}

/** One for each of its containers, and for the number of its resources. None when they could not be read. */
export function countedAccounts(suspect: SuspectFacts, evidence: Evidence): Account[] {
  const { id, countRates, entryRate } = suspect;
  const looks = recentLooks(evidence);
  if (looks.some(({ counts }) => !counts?.[id])) return [];
  const named = namedAccount(suspect, evidence);
  const proof = isFollowed(evidence) && !suspect.resource ? NOTICEABLE.entries : named.proof;
  return countRates.map((rate, at) => {
    const count: Meter = ({ counts }) => counts?.[id][at] ?? 0;
    // The bytes of a table say little of its entries, so an array of numbers starts afresh.
    const scale = entryRate ? rate / entryRate : 0;
    const readings = continued(scale ? named.readings : [], scale, looks, count);
    return { readings, unit: 'entries', rate, noise: named.noise * scale, proof: scale ? proof : PROOF.entries };
  });
}

/** Memory as a whole speaks for the one suspect that has most of the growth, if that is more than memory's noise. */
function memoryAccounts(suspect: SuspectFacts, evidence: Evidence): Account[] {
  const { plan, namings } = evidence;
  const rate = suspect.bytesPerIteration;
  if (rate <= suspectsOf(evidence).reduce((sum, other) => sum + other.bytesPerIteration, 0) / 2) return [];
  const named = namedAccount(suspect, evidence);
  const looks = recentLooks(evidence);
  const unitBytes = rate / named.rate;
  const weigh: Meter = ({ bytes }) => bytes / unitBytes;
  // A fall, or a rise that is far more than the suspect's, shows that something else is moving memory by that much.
  const rises = roundsOf(looks).flatMap((round) => (rateOver(round) > MARGIN * rate ? gainOver(round) : []));
  const noise = Math.max(named.noise, Math.max(memoryNoise(plan), largestFall(evidence.looks), ...rises) / unitBytes);
  if (lastOf(namings).method !== 'samples') {
    const expected = named.rate * spanOf(looks);
    const proof = named.unit === 'bytes' ? NOTICEABLE.bytes : named.proof;
    const account = { ...named, readings: continued(named.readings, 1, looks, weigh), noise, proof };
    // A few readings may miss most of a buffer's swing, so memory that moves by itself needs a wider margin to acquit.
    const mayHide =
      noise > memoryNoise(plan) / unitBytes && noise > expected * SIDE_SHARE && trendOf(account) !== 'rising';
    return expected < MARGIN * noise || mayHide ? [] : [account];
  }
  // A full cache gains samples too, as it swaps its old entries for sampled ones, so only memory itself will do.
  const during = looksOfNaming(evidence);
  const own = during.map((look) => ({ iteration: look.iteration, amount: weigh(look) - weigh(lastOf(during)) }));
  // The samples have shown the growth, so memory need only bear out a good part of it.
  const sampled = named.rate * spanOf(during);
  const agreement = { noise: Math.min(noise, sampled * SIDE_SHARE), proof: Math.max(named.proof, sampled / MARGIN) };
  return [{ ...named, readings: continued(own, 1, looks, weigh), ...agreement }];
}

/** The accounts that follow a suspect from look to look. None when only another snapshot can show what became of it. */
export function liveAccounts(suspect: SuspectFacts, evidence: Evidence): Account[] {
  const weighed = memoryAccounts(suspect, evidence);
  if (lastOf(evidence.namings).method === 'samples') return weighed;
  const counted = countedAccounts(suspect, evidence);
  // Snapshots that find it larger a second time, though its containers are level, show that the entries themselves grow.
  const hasGrowingEntries = isRepeated(suspect, evidence) && !suspect.resource && !suspect.turnedOver;
  return counted.length === 0 ? weighed : [...counted, ...(hasGrowingEntries ? weighed : [])];
}

/** Whether it fills as fast as at first, and yet gained little in the long run between the two namings. */
function wasEmptiedBetween(suspect: SuspectFacts, evidence: Evidence): boolean {
  const [{ suspect: first }, second] = sightingsOf(suspect, evidence);
  if (second?.naming.method !== 'series' || suspect.resource) return false;
  const [between, last] = second.naming.rounds;
  const firstRate = first.entryRate ?? first.bytesPerIteration;
  const filling = suspect.turnedOver ? firstRate : Math.min(firstRate, suspect.rates[1]);
  const hasDoubled = 2 * between >= recentLooks(evidence)[0].iteration - last;
  const isTelling = unitOf(suspect) === 'bytes' ? hasDoubled : filling * between >= EXPECTED_ENTRIES;
  return isTelling && MARGIN * suspect.rates[0] < filling;
}

export function holderTrend(suspect: SuspectFacts, evidence: Evidence): Trend {
  const { method } = lastOf(evidence.namings);
  // One snapshot shows what is new, of which a full cache has as much as a leak has.
  const named = method === 'series' ? trendOf(namedAccount(suspect, evidence)) : 'unclear';
  // Timeouts that stop piling up, because the first have begun to fire, keep their objects as long as ever.
  if (isBareTimeout(suspect) && named === 'rising') return named;
  const rounds = recentLooks(evidence).length - 1;
  const live = rounds > 0 || method === 'samples' ? liveAccounts(suspect, evidence).map(trendOf) : [];
  const isPassing = suspect.turnedOver && isNewcomer(suspect, evidence);
  if (live.length === 0) return isPassing || wasEmptiedBetween(suspect, evidence) ? 'level' : named;
  if (live.every((trend) => trend === 'level')) return 'level';
  return live.includes('rising') && (method !== 'single' || rounds > 1) ? 'rising' : 'unclear';
}

/** A table that grows with a leak, such as Node's list of pending requests, is no finding of its own. */
export const isBookkeeping = (suspect: SuspectFacts, leak: SuspectFacts): boolean =>
  unitOf(suspect) === 'bytes' &&
  !suspect.hasContainer &&
  suspect.bytesPerIteration < leak.bytesPerIteration * SIDE_SHARE;

/** Whether it has gained too little to be worth a doubt: one small step of a value, or a few entries in a long while. */
export function isNegligible(suspect: SuspectFacts, evidence: Evidence): boolean {
  if (holderTrend(suspect, evidence) === 'rising') return false;
  const named = namedReadings(suspect, evidence);
  if (unitOf(suspect) === 'bytes') return -named[0].amount < NOTICEABLE.bytes;
  const live = liveAccounts(suspect, evidence).map(({ readings }) => lastOf(readings).amount - readings[0].amount);
  const hadItsChance = (live.length > 0 && isFollowed(evidence)) || isNewcomer(suspect, evidence);
  return hadItsChance && Math.max(-named[0].amount, ...live) < NOTICEABLE.entries;
}

/** The suspects that have not been seen to level off. */
export const openSuspects = (evidence: Evidence): SuspectFacts[] =>
  suspectsOf(evidence).filter((suspect) => holderTrend(suspect, evidence) !== 'level');

/** For each container, its size if that stayed the same over a round in which many entries were due. */
export function fullSizes({ id, countRates, resource }: SuspectFacts, evidence: Evidence): (number | undefined)[] {
  const round = recentLooks(evidence)
    .filter((look, at) => at === 0 || !look.afterIdle)
    .slice(-2);
  return countRates.slice(0, resource ? -1 : undefined).map((rate, at) => {
    const [before, size] = round.map(({ counts }) => counts?.[id]?.[at]);
    return size === before && rate * spanOf(round) >= EXPECTED_ENTRIES ? size : undefined;
  });
}
