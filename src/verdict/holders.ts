// The trend of each holder, from its accounts.

import { attributedAccount, attributedPoints, liveAccounts, SIDE_SHARE } from './accounts.js';
import type { Evidence, SuspectFacts } from './evidence.js';
import { NOTICEABLE } from './proof.js';
import { lastOf, recentReadings, spanOf } from './readings.js';
import { isFollowed, isNewcomer, isOfOneGraph, sightingsOf, suspectsOf, unitOf } from './sightings.js';
import { EXPECTED_ENTRIES, MARGIN, type Trend, trendOf } from './trend.js';

/** A timeout for each iteration that is all that keeps its objects. No cache can be behind it. */
export const isBareTimeout = (suspect: SuspectFacts): boolean =>
  suspect.resource === 'timeout' && !suspect.hasContainer;

/** Whether it fills as fast as at first, and yet gained little in the long run between the two namings. */
function wasEmptiedBetween(suspect: SuspectFacts, evidence: Evidence): boolean {
  const [{ suspect: first }, second] = sightingsOf(suspect, evidence);
  if (second?.attribution.method !== 'series' || suspect.resource) return false;
  const [between, last] = second.attribution.rounds;
  const firstRate = first.entryRate ?? first.bytesPerIteration;
  const filling = suspect.turnedOver ? firstRate : Math.min(firstRate, suspect.rates[1]);
  const hasDoubled = 2 * between >= recentReadings(evidence)[0].iteration - last;
  const isTelling = unitOf(suspect) === 'bytes' ? hasDoubled : filling * between >= EXPECTED_ENTRIES;
  return isTelling && MARGIN * suspect.rates[0] < filling;
}

export function holderTrend(suspect: SuspectFacts, evidence: Evidence): Trend {
  const { method } = lastOf(evidence.attributions);
  // One snapshot shows what is new, of which a full cache has as much as a leak has.
  const named = method === 'series' ? trendOf(attributedAccount(suspect, evidence)) : 'unclear';
  // Timeouts that stop piling up, because the first have begun to fire, keep their objects as long as ever.
  if (isBareTimeout(suspect) && named === 'rising') return named;
  const rounds = recentReadings(evidence).length - 1;
  const live = rounds > 0 || method === 'samples' ? liveAccounts(suspect, evidence).map(trendOf) : [];
  const isPassing = suspect.turnedOver && isNewcomer(suspect, evidence);
  // An excerpt knows only the one container, and that has been collected. If another grows instead, memory shows it.
  const isGone = method === 'excerpt' && suspect.hasContainer && !lastOf(evidence.readings).counts?.[suspect.id];
  if (live.length === 0) return isGone || isPassing || wasEmptiedBetween(suspect, evidence) ? 'flat' : named;
  if (live.every((trend) => trend === 'flat')) return 'flat';
  return live.includes('rising') && (!isOfOneGraph(method) || rounds > 1) ? 'rising' : 'unclear';
}

/** A table that grows with a leak, such as Node's list of pending requests, is no finding of its own. */
export const isBookkeeping = (suspect: SuspectFacts, leak: SuspectFacts): boolean =>
  unitOf(suspect) === 'bytes' &&
  !suspect.hasContainer &&
  suspect.bytesPerIteration < leak.bytesPerIteration * SIDE_SHARE;

/** Whether it has gained too little to be worth a doubt: one small step of a value, or a few entries in a long while. */
export function isNegligible(suspect: SuspectFacts, evidence: Evidence): boolean {
  if (holderTrend(suspect, evidence) === 'rising') return false;
  const named = attributedPoints(suspect, evidence);
  const unit = unitOf(suspect);
  const live = liveAccounts(suspect, evidence).filter((account) => account.unit === unit);
  const gains = live.map(({ points }) => lastOf(points).amount - points[0].amount);
  const hadItsChance = unit === 'bytes' || (live.length > 0 && isFollowed(evidence)) || isNewcomer(suspect, evidence);
  return hadItsChance && Math.max(-named[0].amount, ...gains) < NOTICEABLE[unit];
}

/** The suspects that have not been seen to level off. */
export const openSuspects = (evidence: Evidence): SuspectFacts[] =>
  suspectsOf(evidence).filter((suspect) => holderTrend(suspect, evidence) !== 'flat');

/** For each container, its size if that stayed the same over a round in which many entries were due. */
export function fullSizes({ id, countRates, resource }: SuspectFacts, evidence: Evidence): (number | undefined)[] {
  const round = recentReadings(evidence)
    .filter((reading, at) => at === 0 || !reading.afterIdle)
    .slice(-2);
  return countRates.slice(0, resource ? -1 : undefined).map((rate, at) => {
    const [before, size] = round.map(({ counts }) => counts?.[id]?.[at]);
    return size === before && rate * spanOf(round) >= EXPECTED_ENTRIES ? size : undefined;
  });
}
