// Decides which suspects need more rounds.

import { countedAccounts, liveAccounts } from '../verdict/accounts.js';
import type { Evidence, SuspectFacts } from '../verdict/evidence.js';
import { holderTrend, isBareTimeout, isBookkeeping, isNegligible, openSuspects } from '../verdict/holders.js';
import { PROOF } from '../verdict/proof.js';
import { neededIterations } from '../verdict/reach.js';
import { gainOver, hasDoubled, lastOf, recentReadings, spanOf } from '../verdict/readings.js';
import { isRepeated } from '../verdict/sightings.js';
import { DETECTION_LIMIT } from '../verdict/trend.js';
import { BUDGET_MS } from './budget.js';

/**
 * How far a suspect is followed. A limit that no experiment finds, such as a window that slides by key, has to be
 * reached by running. A suspect gets `entries`, enough for two generations of 10,000, or half as many once memory has
 * gained `heavyBytes`. Growth from a timer gets `withTime` entries, which is hours of its runs. A suspect without a
 * container cannot be made to look full, so it runs until memory has gained `bytes`.
 */
export const HORIZON = { entries: 25_000, heavyBytes: 100e6, withTime: 2500, bytes: 40e6 };

export const isRising = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  holderTrend(suspect, evidence) === 'rising';

/** Whether to drop a suspect. A value's one small step may be the first of many, so that takes two attributions. */
export const isDismissed = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  isNegligible(suspect, evidence) && (suspect.entryRate !== undefined || isRepeated(suspect, evidence));

/** The open suspects, less those that only grow along with a leak. A leak in a container may yet have a limit. */
export function suspectsToFollow(evidence: Evidence): SuspectFacts[] {
  const open = openSuspects(evidence);
  const rising = open.filter((suspect) => isRising(suspect, evidence));
  const isAside = (suspect: SuspectFacts): boolean =>
    rising.some((leak) => !leak.hasContainer && isBookkeeping(suspect, leak));
  // Running on for a few bytes would only make the leak beside them larger.
  const isTrifle = (suspect: SuspectFacts): boolean =>
    rising.length > 0 && isNegligible(suspect, evidence) && Math.min(...suspect.rates) < DETECTION_LIMIT.bytes;
  return open.filter((suspect) => !isAside(suspect) && !isTrifle(suspect));
}

export function isPastHorizon(suspect: SuspectFacts, { plan, readings }: Evidence): boolean {
  const { iteration, ms } = lastOf(readings);
  // If the suspect turns out to have a limit, a clean verdict will need this many iterations.
  if (spanOf(readings) < neededIterations(plan)) return false;
  // A container is tested for a limit next, which shows more than the last seconds of a slow loop would. Those seconds
  // also show little about a list of listeners, which has no limit of its own.
  const isCounted = suspect.hasContainer || (suspect.countRates.length > 0 && !suspect.resource && !suspect.untestable);
  if (plan.fills && isCounted && ms >= BUDGET_MS / 3) return true;
  const entries = iteration * Math.min(1, suspect.entryRate ?? 1);
  if (plan.skippedMs !== undefined) return entries >= HORIZON.withTime;
  const isUntestable = plan.fills && !isCounted && !suspect.resource;
  if (isUntestable && gainOver(readings) < HORIZON.bytes && ms < BUDGET_MS / 2) return false;
  return entries >= HORIZON.entries / (gainOver(readings) >= HORIZON.heavyBytes ? 2 : 1);
}

/** Whether a container has gained so few entries that it may be a lazily filled table. Only running on can tell. */
function hasFewEntries(suspect: SuspectFacts, evidence: Evidence): boolean {
  const isFew = (rate: number): boolean => rate * spanOf(evidence.readings) < PROOF.entries;
  return suspect.hasContainer && suspect.countRates.every(isFew) && countedAccounts(suspect, evidence).length > 0;
}

/** Whether more rounds would show more about a suspect, or would give it time to reach a limit. */
export function needsRounds(suspect: SuspectFacts, evidence: Evidence): boolean {
  const readings = recentReadings(evidence);
  if (isRising(suspect, evidence))
    return (
      !isBareTimeout(suspect) &&
      (readings.length < 3 || !isPastHorizon(suspect, evidence) || hasFewEntries(suspect, evidence))
    );
  if (isDismissed(suspect, evidence)) return false;
  // All that runs until the next series is that series' first round, and a table needs a doubling to grow again.
  const isLongEnough =
    suspect.entryRate === undefined
      ? hasDoubled(readings)
      : spanOf(readings) >= 2 * lastOf(evidence.attributions).rounds[1];
  return !isLongEnough || liveAccounts(suspect, evidence).length > 0;
}

/** Whether the suspect's trend is in doubt. A slowing container is left to the experiments, which settle it sooner. */
export function needsMoreTime(suspect: SuspectFacts, evidence: Evidence): boolean {
  if (isNegligible(suspect, evidence)) return false;
  if (hasFewEntries(suspect, evidence)) return true;
  return !isRising(suspect, evidence) && !(evidence.plan.fills && suspect.hasContainer);
}
