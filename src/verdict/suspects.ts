import type { Evidence, Look, SuspectFacts } from './evidence.js';
import { hasOldSamples, levelOf } from './level.js';
import {
  gainOver,
  hasDoubled,
  largestFall,
  lastDoubling,
  lastOf,
  looksOfNaming,
  rateOver,
  recentLooks,
  recurringFall,
  roundsOf,
  spanOf,
  swingOver,
} from './trend.js';

/** What became of a suspect after it was named. */
export type Course = 'growing' | 'levelled' | 'unclear';

/** Growth that falls below this share of its earlier rate is slowing. */
const STEADY_SHARE = 0.6;
/** Arrays and tables grow in steps of half their size or more, so rates in bytes are known far less exactly. */
const STEADY_BYTES_SHARE = 0.2;
/** Below this share of its earlier rate it has stopped. */
const STOPPED_SHARE = 0.08;
/** Memory says nothing of less growth than this: with the compiler frozen, and with it at work. */
const NOISE_BYTES = { exact: 4e3, compiling: 600e3 };
/** A leak that comes by chance gives none or one of this many expected entries once in 2,000 times. */
const EXPECTED_ENTRIES = 10;
/** Warm-up gains fewer entries than this in any one place. */
const ENOUGH_ENTRIES = 20;
/** Fewer will do, down to this, when they are tracked or weigh more than anything that is loaded lazily. */
const FEWEST_ENTRIES = 4;
const HEAVY_BYTES = 10e6;
/** More than a write buffer holds. */
export const ENOUGH_BYTES = 256e3;
/** What grows in place must gain this many times what memory falls by now and then. */
const SWING_FACTOR = 3;
/** One step of less than this is a table that has rehashed. */
export const NEGLIGIBLE_BYTES = 8e3;

/** Beside a real leak, a value that gains less than this share of its bytes is its bookkeeping. */
const SIDE_SHARE = 0.05;
/** An array of numbers gains 8 bytes an iteration. One small step of less than this is a table that has rehashed. */
const LEAST_BYTES_PER_ITERATION = 2;

/** No clean verdict claims to rule out less than this in an iteration. */
export const FINEST_REACH_BYTES = 1;

export function suspectsOf(evidence: Evidence): SuspectFacts[] {
  return (evidence.namings.at(-1)?.suspects ?? []).filter(
    ({ entryRate, bytesPerIteration, rates }) =>
      entryRate !== undefined ||
      Math.min(...rates) >= Math.max(...rates) * STEADY_BYTES_SHARE ||
      bytesPerIteration >= Math.min(LEAST_BYTES_PER_ITERATION, NEGLIGIBLE_BYTES / namedOver(evidence)),
  );
}

/** The iterations over which the current suspects were named. */
function namedOver({ namings }: Evidence): number {
  const { rounds } = lastOf(namings);
  return rounds[0] + rounds[1];
}

/** The same suspect in the naming before. */
function earlierOf({ keys }: SuspectFacts, { namings }: Evidence): SuspectFacts | undefined {
  return namings.at(-2)?.suspects.find((earlier) => earlier.keys.some((key) => keys.includes(key)));
}

export const isRepeated = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  earlierOf(suspect, evidence) !== undefined;

/** Whether it grew alike in both rounds of its naming. */
export function isSteady(suspect: SuspectFacts, evidence: Evidence): boolean {
  const [first, second] = suspect.rates;
  // One snapshot shows what is new, which a full cache has as much of as a leak.
  if (first <= 0 || second <= 0 || lastOf(evidence.namings).method === 'single') return false;
  // So do samples, unless memory bears them out.
  const least = suspect.bytesPerIteration * STEADY_BYTES_SHARE;
  if (lastOf(evidence.namings).method === 'samples' && rateOver(looksOfNaming(evidence)) < least) return false;
  if (suspect.entryRate === undefined) return Math.min(first, second) >= Math.max(first, second) * STEADY_BYTES_SHARE;
  const { rounds } = lastOf(evidence.namings);
  // A rare leak comes by chance, so two standard deviations are allowed for.
  const keepsUp = (rate: number, other: number, length: number): boolean =>
    rate >= other * STEADY_SHARE - Math.min(2 * Math.sqrt(other / length), other * 0.3);
  // Growth that speeds up is usually a late start, and when it is heavy a leak that feeds on itself.
  const heavy = suspect.bytesPerIteration * namedOver(evidence) >= HEAVY_BYTES && !isRepeated(suspect, evidence);
  return keepsUp(second, first, rounds[1]) && (heavy || evidence.plan.timed || keepsUp(first, second, rounds[0]));
}

/** By its own containers if it has any, else by memory as a whole, else by a second naming. */
export function courseOf(suspect: SuspectFacts, evidence: Evidence): Course {
  const all = recentLooks(evidence);
  if (wentWhileIdle(suspect, evidence, all)) return 'levelled';
  const looks = all.filter((look, at) => at === 0 || !look.afterIdle);
  const [counted, weighed] = [byCounts(suspect, looks), byMemory(suspect, evidence, looks)];
  // The entries of a level container may themselves grow, which only a series shows for certain.
  const isSeries = lastOf(evidence.namings).method === 'series';
  const outweighs = weighed === 'growing' && (counted === 'unclear' || (isSeries && !suspect.resource));
  if (isFullCache(suspect, evidence, looks)) return 'levelled';
  const hasFaded = suspect.entryRate === undefined && rateOver(lastDoubling(looks)) < FINEST_REACH_BYTES;
  if (hasFaded && isSlowing(evidence)) return 'levelled';
  // Or another container has taken over from it, or its table has rehashed, which a second naming shows.
  if (outweighs && counted === 'levelled' && !isRepeated(suspect, evidence)) return 'unclear';
  if (counted === 'growing' || outweighs) return 'growing';
  // Timeouts that stop piling up because they have begun to fire are as long as ever.
  if (isBareTimeout(suspect) && isSteady(suspect, evidence)) return 'unclear';
  // Two namings in which it grew say more than memory as a whole, unless that is seen to be level.
  const isKnown = isRepeated(suspect, evidence) && isSteady(suspect, evidence) && !levelOf(looks);
  if (counted === 'levelled' || (weighed === 'levelled' && !isKnown)) return 'levelled';
  if (!isRepeated(suspect, evidence)) return 'unclear';
  // The first round of a second naming spans the long run since the first. What fills as fast as ever, and yet gained
  // little over that run, was flushed on the way. So was what has lost its entries, and gained little of what it did.
  const earlierRate = earlierOf(suspect, evidence)?.entryRate ?? 0;
  if (suspect.turnedOver && !suspect.resource && suspect.rates[0] < earlierRate * STEADY_BYTES_SHARE) return 'levelled';
  if (isSteady(suspect, evidence)) return 'growing';
  const { rounds, look } = lastOf(evidence.namings);
  const stepWasDue = suspect.entryRate !== undefined || rounds[0] >= (evidence.looks[look].iteration - rounds[1]) / 2;
  // A step of an array that falls in the short round makes that no measure of how fast it fills.
  const earlier = suspect.entryRate === undefined ? earlierOf(suspect, evidence)?.bytesPerIteration : undefined;
  const filling = Math.min(suspect.rates[1], earlier ?? Number.POSITIVE_INFINITY);
  return stepWasDue && suspect.rates[0] < filling * STEADY_BYTES_SHARE ? 'levelled' : 'unclear';
}

/** Samples also pile up in a full cache, as it swaps its old entries for sampled ones. Memory stays the same. */
function isFullCache(suspect: SuspectFacts, evidence: Evidence, looks: Look[]): boolean {
  if (lastOf(evidence.namings).method !== 'samples') return false;
  return byMemory(suspect, evidence, looks.length < 3 ? looksOfNaming(evidence) : looks) === 'levelled';
}

/** Samples make one suspect of all places. When one of them is flushed, the sum levels off while another goes on. */
export function mayHideAnother(suspect: SuspectFacts, evidence: Evidence): boolean {
  const looks = recentLooks(evidence);
  const fell = gainOver(looks.slice(-2)) < -noiseOf(evidence);
  if (courseOf(suspect, evidence) !== 'levelled' || (!fell && isFullCache(suspect, evidence, looks))) return false;
  const { sites = [] } = lastOf(looks).sampled ?? {};
  return sites.some((site) => hasOldSamples(site) && site.samples.slice(-2).some((count) => count > 0));
}

/** A timeout for each iteration that is all that keeps its objects. No cache can be behind it. */
export const isBareTimeout = (suspect: SuspectFacts): boolean =>
  suspect.resource === 'timeout' && !suspect.hasContainer;

const noiseOf = ({ plan }: Evidence): number => (plan.exact ? NOISE_BYTES.exact : NOISE_BYTES.compiling);

/** With the compiler at work memory falls all the time, which the noise allows for. */
const flushedBytes = ({ plan, looks }: Evidence): number => (plan.exact ? recurringFall(looks) : 0);

/** Memory as a whole speaks only for the suspect that has most of the growth. */
function isDominant({ bytesPerIteration }: SuspectFacts, evidence: Evidence): boolean {
  return bytesPerIteration > suspectsOf(evidence).reduce((sum, other) => sum + other.bytesPerIteration, 0) / 2;
}

/** Whether a good part of it expired while the subject was left alone. */
function wentWhileIdle(suspect: SuspectFacts, evidence: Evidence, looks: Look[]): boolean {
  const at = looks.findLastIndex((look) => look.afterIdle);
  if (at < 1) return false;
  const [before, after] = looks.slice(at - 1);
  const [had, has] = [before, after].map(({ counts }) => counts?.[suspect.id] ?? []);
  if (had.length > 0 && has.length > 0) return had.every((count, index) => has[index] < count * STEADY_SHARE);
  const gained = before.bytes - evidence.looks[0].bytes;
  return (
    isDominant(suspect, evidence) &&
    gained > NOISE_BYTES.compiling &&
    after.bytes - evidence.looks[0].bytes < gained * STEADY_SHARE
  );
}

function byCounts({ id, countRates }: SuspectFacts, looks: Look[]): Course {
  if (looks.length < 2 || countRates.length === 0 || looks.some(({ counts }) => !counts?.[id])) return 'unclear';
  const [round, tail] = [looks.slice(-2), looks.slice(-3)];
  const courses = countRates.map((rate, at): Course => {
    const count = (look: Look): number => look.counts?.[id][at] ?? 0;
    const keepsUp = (span: Look[]): boolean => rateOver(span, count) >= rate * STEADY_BYTES_SHARE;
    if (rate * spanOf(tail) < EXPECTED_ENTRIES / 2) return 'unclear';
    if (keepsUp(round) && keepsUp(tail) && keepsUp(looks)) return 'growing';
    const stopped = (span: Look[]): boolean =>
      rate * spanOf(span) >= EXPECTED_ENTRIES && rateOver(span, count) < rate * STOPPED_SHARE;
    return stopped(round) || stopped(looks) ? 'levelled' : 'unclear';
  });
  if (courses.includes('growing')) return 'growing';
  return courses.includes('unclear') ? 'unclear' : 'levelled';
}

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

function byMemory(suspect: SuspectFacts, evidence: Evidence, looks: Look[]): Course {
  if (looks.length < 2 || (suspect.resource && suspect.bytesPerIteration === 0)) return 'unclear';
  const level = levelOf(looks);
  if (level && level.smallestBytes < suspect.bytesPerIteration / 2) return 'levelled';
  const rate = suspect.bytesPerIteration;
  if (!isDominant(suspect, evidence)) return 'unclear';
  const inPlace = suspect.entryRate === undefined;
  const tail = inPlace ? lastDoubling(looks) : looks.slice(-3);
  const noise = noiseOf(evidence);
  if (rate * spanOf(tail) < noise || (suspect.entryRate ?? 1) * spanOf(tail) < FEWEST_ENTRIES) return 'unclear';
  // Something else that fills and is flushed can swing by more than this one gains, up or down.
  const expected = rate * spanOf(tail);
  const fell = roundsOf(tail).some((round) => gainOver(round) < -Math.max(noise, expected * STOPPED_SHARE));
  const least = rate * STEADY_BYTES_SHARE;
  const toTheEnd = inPlace || rateOver(looks.slice(-2)) >= least / 2;
  if (tail.length >= 3 && !fell && rateOver(tail) >= least && rateOver(looks) >= least && toTheEnd) return 'growing';
  const isStill = Math.max(swingOver(tail), flushedBytes(evidence)) < expected * STEADY_BYTES_SHARE;
  const telling = inPlace ? hasDoubled(tail) : (suspect.entryRate ?? 0) * spanOf(tail) >= EXPECTED_ENTRIES;
  return tail.length >= 3 && telling && isStill && rateOver(tail) < rate * STOPPED_SHARE ? 'levelled' : 'unclear';
}

/** Whether its growth is more than warm-up or chance could give. */
export function isProven(suspect: SuspectFacts, evidence: Evidence): boolean {
  const course = courseOf(suspect, evidence);
  if (course === 'levelled' || (course === 'unclear' && !isSteady(suspect, evidence))) return false;
  const seenOver = namedOver(evidence) + (course === 'growing' ? spanOf(recentLooks(evidence)) : 0);
  const bytes = suspect.bytesPerIteration * seenOver;
  if (isWithinSwing(suspect, evidence) || (isDominant(suspect, evidence) && isSlowing(evidence))) return false;
  if (suspect.entryRate === undefined) {
    const seenTwice = course === 'growing' || roseBefore(suspect, evidence);
    return bytes >= (seenTwice ? NEGLIGIBLE_BYTES / 2 : ENOUGH_BYTES);
  }
  const entries = suspect.entryRate * seenOver;
  if (bytes >= HEAVY_BYTES || isRepeated(suspect, evidence) || (suspect.tracked && suspect.entryRate >= 1))
    return entries >= FEWEST_ENTRIES;
  // Threads and processes start slowly, so few fit, and nothing opens them by way of warming up.
  return entries >= (suspect.resource ? ENOUGH_ENTRIES / 2 : ENOUGH_ENTRIES);
}

/** Growth towards a limit, as of a table of values that turn up ever more rarely, loses rate each time the iterations double. */
function isSlowing(evidence: Evidence): boolean {
  const { looks, namings, plan } = evidence;
  const after: number[] = [];
  for (let rest = recentLooks(evidence); rest.length > 2; ) {
    const doubling = lastDoubling(rest);
    after.unshift(rateOver(doubling));
    rest = rest.slice(0, rest.length - doubling.length + 1);
  }
  const before = rateOver(lastDoubling(looks.slice(0, Math.max(1, lastOf(namings).look - 2))));
  const named = suspectsOf(evidence).reduce((sum, { bytesPerIteration }) => sum + bytesPerIteration, 0);
  const [first, second, third] = [before, named, ...after].slice(-3);
  // A rate means nothing where a buffer is flushed.
  const onlyRose =
    roundsOf(recentLooks(evidence)).every((round) => gainOver(round) > 0) && flushedBytes(evidence) === 0;
  return plan.exact && onlyRose && after.length > 0 && second < first * STEADY_SHARE && third < second * STEADY_SHARE;
}

/** A buffer or a batch that is flushed is larger in each of three snapshots about one time in four. */
function isWithinSwing(suspect: SuspectFacts, evidence: Evidence): boolean {
  const { plan, looks, namings } = evidence;
  const recent = recentLooks(evidence);
  const weighed = suspect.bytesPerIteration * namedOver(evidence) + Math.max(0, gainOver(recent));
  if (suspect.entryRate === undefined)
    return byCounts(suspect, recent) !== 'growing' && weighed < SWING_FACTOR * flushedBytes(evidence);
  if (!suspect.turnedOver || suspect.resource || !plan.exact) return false;
  // The snapshots saw its entries go, so a single fall before them is no one-off.
  const fall = largestFall(looks.slice(0, Math.max(0, namings[0].look - 2)));
  return weighed < SWING_FACTOR * Math.max(fall, flushedBytes(evidence));
}

/** Whether the looks that led to its naming rose as it would have made them. */
function roseBefore({ bytesPerIteration }: SuspectFacts, { looks, namings, plan }: Evidence): boolean {
  const before = looks.slice(0, lastOf(namings).look - 2);
  const least = plan.exact ? -NOISE_BYTES.exact : 0;
  const rate = before.length >= 3 ? rateOver(before) : 0;
  const isAlike = rate >= bytesPerIteration * STEADY_BYTES_SHARE && rate <= bytesPerIteration / STEADY_BYTES_SHARE;
  return isAlike && roundsOf(before).every((round) => gainOver(round) > least);
}

export const isBookkeeping = (suspect: SuspectFacts, leak: SuspectFacts): boolean =>
  suspect.entryRate === undefined && suspect.bytesPerIteration < leak.bytesPerIteration * SIDE_SHARE;

/** Too little to be worth a doubt: one small step of a value. */
export function isNegligible(suspect: SuspectFacts, evidence: Evidence): boolean {
  if (suspect.entryRate !== undefined || isProven(suspect, evidence) || isRepeated(suspect, evidence)) return false;
  return suspect.bytesPerIteration * namedOver(evidence) < NEGLIGIBLE_BYTES;
}

/** The suspects that have not levelled off. Beside a proven leak, only what grew steadily and weighs something is worth more time. */
export function openSuspects(evidence: Evidence): SuspectFacts[] {
  const open = suspectsOf(evidence).filter((suspect) => courseOf(suspect, evidence) !== 'levelled');
  const proven = open.filter((suspect) => isProven(suspect, evidence));
  if (proven.length === 0) return open;
  // A container may yet turn out to have a limit, and what grows beside it then needs its own evidence.
  const isAside = (suspect: SuspectFacts): boolean =>
    !isSteady(suspect, evidence) || proven.some((leak) => !leak.hasContainer && isBookkeeping(suspect, leak));
  return open.filter((suspect) => proven.includes(suspect) || !isAside(suspect));
}
