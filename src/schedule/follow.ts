import { isNegligible, openSuspects } from '../verdict/holders.js';
import { NOTICEABLE, PROOF } from '../verdict/proof.js';
import { gainOver, lastOf, recentReadings } from '../verdict/readings.js';
import { isOfOneGraph, suspectsOf } from '../verdict/sightings.js';
import { unexplainedRise } from '../verdict/unexplained.js';
import { attributeAgain, needsSeries } from './attribute-again.js';
import { sparedForAttribution } from './attribution.js';
import {
  BUDGET_MS,
  fitting,
  growingRound,
  isExhausted,
  isFixed,
  iterationsLeft,
  iterationsToMeasure,
  LONGEST_MS,
  ROUND_MS,
  roundOf,
} from './budget.js';
import { HORIZON, isPastHorizon, isRising, needsMoreTime, needsRounds, suspectsToFollow } from './pending.js';
import type { Rule } from './step.js';

/** Retakes the last snapshot after a pause: a batch that a timer flushes can be fuller in each snapshot by chance. */
export const letTimersClear: Rule = (evidence) => {
  const { plan, readings } = evidence;
  if (plan.timed || evidence.attributions.at(-1)?.method !== 'series') return undefined;
  if (recentReadings(evidence).length > 1 || readings.some((reading) => reading.afterIdle)) return undefined;
  const mayBeBatch = suspectsOf(evidence).some(({ turnedOver, resource }) => turnedOver && !resource);
  return mayBeBatch ? { do: 'attribute after idle', idleMs: ROUND_MS.most } : undefined;
};

/** Runs on without snapshots, until each suspect has a clear trend and a cache has had the time to fill. */
export const followSuspects: Rule = (evidence) => {
  const { plan, attributions } = evidence;
  const attribution = attributions.at(-1);
  // If a series is needed, it is taken at once, before the growth makes the heap any larger.
  if (!attribution || (needsSeries(evidence) && attributeAgain(evidence))) return undefined;
  const readings = recentReadings(evidence);
  const followed = suspectsToFollow(evidence);
  // The suspects from one snapshot or excerpt first get the two rounds that are needed to prove their growth.
  const isUnfollowed = isOfOneGraph(attribution.method) && readings.length < 3;
  const pending = followed.filter((suspect) => isUnfollowed || needsRounds(suspect, evidence));
  const isUnexplained = readings.length < 4 && unexplainedRise(evidence, openSuspects(evidence), NOTICEABLE.bytes) > 0;
  if (pending.length === 0 && !isFixed(plan) && !isUnexplained) return undefined;

  const { durationMs = 0, iterations = 0 } = plan;
  const isUndecided = pending.some((suspect) => needsMoreTime(suspect, evidence));
  // Rounds of equal length could each find a flushed batch a little fuller, so even the longest rounds get longer.
  const longestMs = ROUND_MS.most * (1 + readings.length / 7);
  const longest = Math.max(fitting(evidence, Math.max(longestMs, durationMs / 8)), iterations / 8);
  const usual = Math.max(growingRound(evidence), fitting(evidence, Math.max(ROUND_MS.least / 2, durationMs / 16)));
  // Past the horizon it is enough to see that entries keep coming, and many more of them would slow the experiments.
  const isPast =
    pending.length > 0 &&
    !isFixed(plan) &&
    pending.every((each) => each.entryRate && isRising(each, evidence) && isPastHorizon(each, evidence));
  const slowest = Math.min(1, ...pending.map(({ entryRate = 1 }) => entryRate));
  // The sizes of containers are exact however short the round is.
  const isCounted = isUnfollowed && !isFixed(plan) && pending.every(({ hasContainer }) => hasContainer);
  const enough = isCounted ? Math.max(fitting(evidence, ROUND_MS.least / 4), PROOF.entries / slowest) : usual;
  const wanted = Math.min(usual, longest, enough, isPast ? HORIZON.entries / 5 / slowest : usual);
  // An attribution that took most of the time is still followed by a few rounds, and by more while a trend is unclear.
  const limitMs = Math.max(
    isUndecided ? Math.min(readings[0].ms, LONGEST_MS) + LONGEST_MS : BUDGET_MS,
    readings[0].ms + (readings.length < 3 ? 4 : 2) * ROUND_MS.most,
  );
  const most = isUnfollowed ? iterationsToMeasure(evidence) / 4 : Number.POSITIVE_INFINITY;
  const spared = attributions.length === 1 && !isUnfollowed ? sparedForAttribution(evidence) / 2 : 0;
  // The first two rounds are run even if the attribution has used up the duration that the user chose.
  const isOverdue = isUnfollowed && durationMs > 0 && iterations === 0 && !isExhausted(evidence);
  const extra = { iterations: Math.max(2, fitting(evidence, durationMs / 10)), maxMs: durationMs / 5, maxLoad: 1 };
  const round =
    roundOf(evidence, Math.max(2, Math.min(wanted, most)), limitMs, spared) ?? (isOverdue ? extra : undefined);
  // Heavy growth ends the round early, so that memory is read before it has grown further than the verdict needs.
  const maxGrowthBytes = Math.max(HORIZON.heavyBytes / 4, gainOver(evidence.readings) / 2);
  const { load } = lastOf(readings);
  const maxLoad = isUnfollowed ? load + (1 - load) / 3 : 1;
  return round && { do: 'run', round: { ...round, maxGrowthBytes, maxLoad } };
};

/** Waits for a short timer to clear entries away, in the cases where no experiment would find that it does. */
export const waitForExpiry: Rule = (evidence) => {
  const { plan, attributions } = evidence;
  const hasWaited = recentReadings(evidence).some((reading, at) => at > 0 && reading.afterIdle);
  if (plan.timed || hasWaited || iterationsLeft(evidence) < 1) return undefined;
  const open = openSuspects(evidence).filter((suspect) => !suspect.resource);
  // Entries that expire by the clock alone, with no timer, are found by the experiment that moves the clock.
  const hasNoShortTimer = plan.fills && attributions.at(-1)?.timerDelaysMs?.every((ms) => ms > 2 * ROUND_MS.most);
  const isTested = plan.skipsTime || hasNoShortTimer;
  if (open.length === 0 || isTested) return undefined;
  // One more iteration, since a cache may drop what has expired only when it is next used.
  const round = { iterations: 1, maxMs: ROUND_MS.most, maxLoad: Number.POSITIVE_INFINITY };
  return { do: 'run', idleMs: ROUND_MS.most, round };
};

/** Each suspect is tested before it is called a leak. A container that stopped growing is tested to explain why. */
export const testSuspects: Rule = (evidence) => {
  const open = openSuspects(evidence).filter((suspect) => !isNegligible(suspect, evidence));
  const suspects = suspectsOf(evidence).filter(
    (suspect) => open.includes(suspect) || (suspect.hasContainer && (suspect.entryRate ?? 0) >= 1 / 2),
  );
  return suspects.length > 0 ? { do: 'test', suspects: suspects.map(({ id }) => id) } : undefined;
};
