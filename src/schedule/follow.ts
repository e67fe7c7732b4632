// Does it go on? These rules apply once growth has been named.
import type { Evidence, Naming, SuspectFacts } from '../verdict/evidence.js';
import {
  countedAccounts,
  holderTrend,
  isBareTimeout,
  isBookkeeping,
  isNegligible,
  isRepeated,
  liveAccounts,
  openSuspects,
  suspectsOf,
} from '../verdict/holders.js';
import { hasOldSamples } from '../verdict/level.js';
import { gainOver, hasDoubled, lastOf, recentLooks, spanOf } from '../verdict/looks.js';
import { NOTICEABLE, PROOF } from '../verdict/proof.js';
import { neededIterations } from '../verdict/reach.js';
import { DETECTION_LIMIT } from '../verdict/trend.js';
import { unexplainedRise } from '../verdict/unexplained.js';
import {
  BUDGET_MS,
  fitting,
  growingRound,
  isFixed,
  iterationsLeft,
  iterationsToMeasure,
  LONGEST_MS,
  ROUND_MS,
  roundOf,
} from './budget.js';
import { isLarge, MAX_NAMINGS, nameStep, sparedForNaming } from './naming.js';
import type { Rule } from './step.js';

/**
 * A limit that no experiment finds, such as a window that slides by key, has to be reached by running. A suspect gets
 * `entries`, enough for two generations of 10,000, or half as many once it weighs `heavyBytes`. What a timer adds gets
 * `withTime`, which is hours of its runs. What has no container cannot be made to look full, and runs on to `bytes`.
 */
const HORIZON = { entries: 25_000, heavyBytes: 100e6, withTime: 2500, bytes: 40e6 };

const isRising = (suspect: SuspectFacts, evidence: Evidence): boolean => holderTrend(suspect, evidence) === 'rising';

/** One small step of a value may be the first of many, until a second naming has shown no more. */
const isDismissed = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  isNegligible(suspect, evidence) && (suspect.entryRate !== undefined || isRepeated(suspect, evidence));

/** The open suspects, less those that only follow a leak. A container may yet turn out to have a limit. */
function suspectsToFollow(evidence: Evidence): SuspectFacts[] {
  const open = openSuspects(evidence);
  const rising = open.filter((suspect) => isRising(suspect, evidence));
  const isAside = (suspect: SuspectFacts): boolean =>
    rising.some((leak) => !leak.hasContainer && isBookkeeping(suspect, leak));
  // Running on for a few bytes would only make the leak beside them larger.
  const isTrifle = (suspect: SuspectFacts): boolean =>
    rising.length > 0 && isNegligible(suspect, evidence) && Math.min(...suspect.rates) < DETECTION_LIMIT.bytes;
  return open.filter((suspect) => !isAside(suspect) && !isTrifle(suspect));
}

function isPastHorizon(suspect: SuspectFacts, { plan, looks }: Evidence): boolean {
  const { iteration, ms } = lastOf(looks);
  // Should it turn out to have a limit, a clean verdict needs its iterations.
  if (spanOf(looks) < neededIterations(plan)) return false;
  // Its container is tested for a limit next, which says more than the last seconds of a slow loop would.
  if (plan.fills && suspect.hasContainer && ms >= BUDGET_MS / 3) return true;
  const entries = iteration * Math.min(1, suspect.entryRate ?? 1);
  if (plan.skippedMs !== undefined) return entries >= HORIZON.withTime;
  const isUntestable = plan.fills && !suspect.hasContainer && !suspect.resource;
  if (isUntestable && gainOver(looks) < HORIZON.bytes && ms < BUDGET_MS / 2) return false;
  return entries >= HORIZON.entries / (gainOver(looks) >= HORIZON.heavyBytes ? 2 : 1);
}

/** A table that is filled lazily has as few, and only running on shows whether it stops. */
function hasFewEntries(suspect: SuspectFacts, evidence: Evidence): boolean {
  const isFew = (rate: number): boolean => rate * spanOf(evidence.looks) < PROOF.entries;
  return suspect.hasContainer && suspect.countRates.every(isFew) && countedAccounts(suspect, evidence).length > 0;
}

/** Whether more rounds would tell more of a suspect, or would give it the time to reach a limit. */
function needsRounds(suspect: SuspectFacts, evidence: Evidence): boolean {
  const looks = recentLooks(evidence);
  if (isRising(suspect, evidence))
    return (
      !isBareTimeout(suspect) &&
      (looks.length < 3 || !isPastHorizon(suspect, evidence) || hasFewEntries(suspect, evidence))
    );
  if (isDismissed(suspect, evidence)) return false;
  // The first round of the next series is all that runs until then, and a table needs a doubling for its next step.
  const isLongEnough =
    suspect.entryRate === undefined ? hasDoubled(looks) : spanOf(looks) >= 2 * lastOf(evidence.namings).rounds[1];
  return !isLongEnough || liveAccounts(suspect, evidence).length > 0;
}

/** Whether its trend is still in doubt. A container that is slowing is left to the experiments, which settle it sooner. */
function needsMoreTime(suspect: SuspectFacts, evidence: Evidence): boolean {
  if (isNegligible(suspect, evidence)) return false;
  if (hasFewEntries(suspect, evidence)) return true;
  return !isRising(suspect, evidence) && !(evidence.plan.fills && suspect.hasContainer);
}

/** What a timer clears away, such as a batch that is flushed twice a second, can rise several times in a row by chance. */
export const letTimersClear: Rule = (evidence) => {
  const { plan, looks } = evidence;
  if (plan.timed || recentLooks(evidence).length > 1 || looks.some((look) => look.afterIdle)) return undefined;
  const mayBeBatch = suspectsOf(evidence).some(({ turnedOver, resource }) => turnedOver && !resource);
  return mayBeBatch ? { do: 'name after idle', idleMs: ROUND_MS.most } : undefined;
};

/** One snapshot has named nothing, or timeouts with no sight of a cache that they may belong to. */
const needsSeries = ({ method, suspects }: Naming): boolean =>
  method === 'single' && (suspects.length === 0 || suspects.some(isBareTimeout));

/** Runs on without snapshots, until each suspect has a clear trend and a cache has had the time to fill. */
export const followSuspects: Rule = (evidence) => {
  const { plan, namings } = evidence;
  const naming = namings.at(-1);
  // A series is taken at once, before the growth has made the heap any larger.
  if (!naming || (needsSeries(naming) && nameAgain(evidence))) return undefined;
  const looks = recentLooks(evidence);
  const followed = suspectsToFollow(evidence);
  const pending = followed.filter((suspect) => needsRounds(suspect, evidence));
  const isUnexplained = looks.length < 4 && unexplainedRise(evidence, openSuspects(evidence), NOTICEABLE.bytes) > 0;
  if (pending.length === 0 && !isFixed(plan) && !isUnexplained) return undefined;

  const { durationMs = 0, iterations = 0 } = plan;
  const isUndecided = pending.some((suspect) => needsMoreTime(suspect, evidence));
  const longest = Math.max(fitting(evidence, Math.max(ROUND_MS.most, durationMs / 8)), iterations / 8);
  // Rounds of one length could each find a batch that is flushed a little fuller, so they grow.
  const usual = Math.max(growingRound(evidence), fitting(evidence, Math.max(ROUND_MS.least / 2, durationMs / 16)));
  // Past the horizon it only remains to see entries go on coming, and more of them would slow the experiments.
  const isPast =
    pending.length > 0 &&
    !isFixed(plan) &&
    pending.every((each) => each.entryRate && isRising(each, evidence) && isPastHorizon(each, evidence));
  const slowest = Math.min(1, ...pending.map(({ entryRate = 1 }) => entryRate));
  const wanted = Math.min(usual, isUndecided ? 2 * longest : longest, isPast ? HORIZON.entries / 5 / slowest : usual);
  // A naming that took most of the time is still followed by a few rounds, and by more while a trend is unclear.
  const limitMs = Math.max(
    isUndecided ? Math.min(looks[0].ms, LONGEST_MS) + LONGEST_MS : BUDGET_MS,
    looks[0].ms + (looks.length < 3 ? 4 : 2) * ROUND_MS.most,
  );
  // The suspects of one snapshot get the two rounds that can prove them before anything is spared for a series.
  const isUnfollowed = naming.method === 'single' && looks.length < 3;
  const most = isUnfollowed ? iterationsToMeasure(evidence) / 4 : Number.POSITIVE_INFINITY;
  const spared = namings.length === 1 && !isUnfollowed ? sparedForNaming(evidence) / 2 : 0;
  const round = roundOf(evidence, Math.max(2, Math.min(wanted, most)), limitMs, spared);
  // Heavy growth is looked at before it is past the point where it has shown enough.
  const maxGrowthBytes = Math.max(HORIZON.heavyBytes / 4, gainOver(evidence.looks) / 2);
  return round && { do: 'run', round: { ...round, maxGrowthBytes } };
};

/** What a short timer clears away is given the time to go, where no experiment would find that out. */
export const waitForExpiry: Rule = (evidence) => {
  const { plan, namings } = evidence;
  const hasWaited = recentLooks(evidence).some((look, at) => at > 0 && look.afterIdle);
  if (plan.timed || hasWaited || iterationsLeft(evidence) < 1) return undefined;
  const open = openSuspects(evidence).filter((suspect) => !suspect.resource);
  // What goes by the clock alone is found by moving it.
  const hasNoShortTimer = plan.fills && namings.at(-1)?.timerDelaysMs?.every((ms) => ms > 2 * ROUND_MS.most);
  const isTested = plan.skipsTime || hasNoShortTimer;
  if (open.length === 0 || isTested) return undefined;
  // One more iteration, since a cache may drop what has expired only when it is next used.
  const round = { iterations: 1, maxMs: ROUND_MS.most, maxLoad: Number.POSITIVE_INFINITY };
  return { do: 'run', idleMs: ROUND_MS.most, round };
};

/** Samples make one suspect of all places. When one of them is flushed, the sum levels off while another goes on. */
function mayHideAnother(evidence: Evidence): boolean {
  const looks = recentLooks(evidence);
  const { sites = [] } = lastOf(looks).sampled ?? {};
  const hasFallen = looks.some((look, at) => at > 0 && look.bytes < looks[at - 1].bytes - NOTICEABLE.bytes);
  const keeps = sites.some((site) => hasOldSamples(site) && site.samples.slice(-2).some((count) => count > 0));
  return suspectsOf(evidence).length > openSuspects(evidence).length && hasFallen && keeps;
}

/** Another naming, for a suspect that the looks could not follow, or for growth that has no suspect. */
export const nameAgain: Rule = (evidence) => {
  const { namings, plan, looks, noSnapshot } = evidence;
  if (namings.length === 0 || namings.length >= MAX_NAMINGS || iterationsToMeasure(evidence) < 2) return undefined;
  const naming = lastOf(namings);
  if (needsSeries(naming)) return nameStep(evidence);
  const open = suspectsToFollow(evidence);
  const isUnexplained =
    unexplainedRise(evidence, openSuspects(evidence), namings.length === 1 ? NOTICEABLE.bytes : undefined) > 0;
  if (naming.method === 'samples') {
    const lacksHolder = plan.snapshots !== 'never' && !noSnapshot && (open.length > 0 || isUnexplained);
    return lacksHolder || mayHideAnother(evidence) ? nameStep(evidence) : undefined;
  }
  if (
    isLarge(lastOf(looks)) &&
    open.some((suspect) => isRising(suspect, evidence) && liveAccounts(suspect, evidence).length > 0)
  )
    return undefined;
  const needsSnapshot = (suspect: SuspectFacts): boolean => {
    // A value that grows in steps would be lost from a series that is too short for one.
    if (suspect.entryRate === undefined && !hasDoubled(recentLooks(evidence))) return false;
    const isCounted = liveAccounts(suspect, evidence).length > 0;
    if (isRising(suspect, evidence)) return !isCounted && !isRepeated(suspect, evidence) && !isBareTimeout(suspect);
    return !(isCounted && suspect.hasContainer) && !isDismissed(suspect, evidence);
  };
  const isTooShort = open.length === 0 && namings.length === 1 && naming.rounds[1] < neededIterations(plan) / 2;
  const hasRun = naming.method === 'single' || spanOf(recentLooks(evidence)) > 0;
  const again = (hasRun && (open.some(needsSnapshot) || isUnexplained)) || (isTooShort && !isFixed(plan));
  return again ? nameStep(evidence) : undefined;
};

/** Each suspect is tested before it is convicted. A container that has levelled off is tested to say why. */
export const testSuspects: Rule = (evidence) => {
  const open = openSuspects(evidence).filter((suspect) => !isNegligible(suspect, evidence));
  const suspects = suspectsOf(evidence).filter(
    (suspect) => open.includes(suspect) || (suspect.hasContainer && (suspect.entryRate ?? 0) >= 1 / 2),
  );
  return suspects.length > 0 ? { do: 'test', suspects: suspects.map(({ id }) => id) } : undefined;
};
