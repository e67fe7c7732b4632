// The trend of each holder, from its accounts.

import { attributedAccount, attributedPoints, liveAccounts, SIDE_SHARE } from './accounts.js';
import type { Evidence, SuspectFacts } from './evidence.js';
import { NOTICEABLE } from './proof.js';
import { lastOf, recentReadings, spanOf } from './readings.js';
import { isFollowed, isNewcomer, isOfOneGraph, sightingsOf, suspectsOf, unitOf } from './sightings.js';
import { EXPECTED_ENTRIES, MARGIN, type Trend, trendOf } from './trend.js';

/** Whether the suspect is timeouts that are the only thing keeping their objects, and so are not a cache's expiry. */
export const isBareTimeout = (suspect: SuspectFacts): boolean =>
  suspect.resource === 'timeout' && !suspect.hasContainer;

/** Whether the suspect fills as fast as at first, yet gained little in the long run between the two attributions. */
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
  // One snapshot only shows which objects are new, and a full cache has as many new objects as a leak.
  const attributed = method === 'series' ? trendOf(attributedAccount(suspect, evidence)) : 'unclear';
  // Timeouts stop accumulating once the first ones fire, but each still keeps its objects just as long.
  if (isBareTimeout(suspect) && attributed === 'rising') return attributed;
  const rounds = recentReadings(evidence).length - 1;
  const live = rounds > 0 || method === 'samples' ? liveAccounts(suspect, evidence).map(trendOf) : [];
  const isPassing = suspect.turnedOver && isNewcomer(suspect, evidence);
  // An excerpt knows only one container, which has been collected. If another grows instead, total memory shows it.
  const isGone = method === 'excerpt' && suspect.hasContainer && !lastOf(evidence.readings).counts?.[suspect.id];
  if (live.length === 0) return isGone || isPassing || wasEmptiedBetween(suspect, evidence) ? 'flat' : attributed;
  if (live.every((trend) => trend === 'flat')) return 'flat';
  return live.includes('rising') && (!isOfOneGraph(method) || rounds > 1) ? 'rising' : 'unclear';
}

/** A table that grows along with a leak, such as Node's list of pending requests, is not a separate finding. */
export const isBookkeeping = (suspect: SuspectFacts, leak: SuspectFacts): boolean =>
  unitOf(suspect) === 'bytes' &&
  !suspect.hasContainer &&
  suspect.bytesPerIteration < leak.bytesPerIteration * SIDE_SHARE;

/** Whether the suspect gained too little to matter: one small step of a value, or a few entries in a long run. */
export function isNegligible(suspect: SuspectFacts, evidence: Evidence): boolean {
  if (holderTrend(suspect, evidence) === 'rising') return false;
  const attributed = attributedPoints(suspect, evidence);
  const unit = unitOf(suspect);
  const live = liveAccounts(suspect, evidence).filter((account) => account.unit === unit);
  const gains = live.map(({ points }) => lastOf(points).amount - points[0].amount);
  const hadItsChance = unit === 'bytes' || (live.length > 0 && isFollowed(evidence)) || isNewcomer(suspect, evidence);
  return hadItsChance && Math.max(-attributed[0].amount, ...gains) < NOTICEABLE[unit];
}

/** The suspects whose trend is not flat. */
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
