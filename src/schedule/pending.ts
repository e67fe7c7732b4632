// Which suspects more rounds would tell more of.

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
 * A limit that no experiment finds, such as a window that slides by key, has to be reached by running. A suspect gets
 * `entries`, enough for two generations of 10,000, or half as many once it weighs `heavyBytes`. What a timer adds gets
 * `withTime`, which is hours of its runs. What has no container cannot be made to look full, and runs on to `bytes`.
 */
export const HORIZON = { entries: 25_000, heavyBytes: 100e6, withTime: 2500, bytes: 40e6 };

export const isRising = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  holderTrend(suspect, evidence) === 'rising';

/** One small step of a value may be the first of many, until a second naming has shown no more. */
export const isDismissed = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  isNegligible(suspect, evidence) && (suspect.entryRate !== undefined || isRepeated(suspect, evidence));

/** The open suspects, less those that only follow a leak. A container may yet turn out to have a limit. */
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
  // Should it turn out to have a limit, a clean verdict needs its iterations.
  if (spanOf(readings) < neededIterations(plan)) return false;
  // Its container is tested for a limit next, which says more than the last seconds of a slow loop would.
  // Nor do they say much of a list of listeners, which has no limit of its own.
  const isCounted = suspect.hasContainer || (suspect.countRates.length > 0 && !suspect.resource && !suspect.untestable);
  if (plan.fills && isCounted && ms >= BUDGET_MS / 3) return true;
  const entries = iteration * Math.min(1, suspect.entryRate ?? 1);
  if (plan.skippedMs !== undefined) return entries >= HORIZON.withTime;
  const isUntestable = plan.fills && !isCounted && !suspect.resource;
  if (isUntestable && gainOver(readings) < HORIZON.bytes && ms < BUDGET_MS / 2) return false;
  return entries >= HORIZON.entries / (gainOver(readings) >= HORIZON.heavyBytes ? 2 : 1);
}

/** A table that is filled lazily has as few, and only running on shows whether it stops. */
function hasFewEntries(suspect: SuspectFacts, evidence: Evidence): boolean {
  const isFew = (rate: number): boolean => rate * spanOf(evidence.readings) < PROOF.entries;
  return suspect.hasContainer && suspect.countRates.every(isFew) && countedAccounts(suspect, evidence).length > 0;
}

/** Whether more rounds would tell more of a suspect, or would give it the time to reach a limit. */
export function needsRounds(suspect: SuspectFacts, evidence: Evidence): boolean {
  const readings = recentReadings(evidence);
  if (isRising(suspect, evidence))
    return (
      !isBareTimeout(suspect) &&
      (readings.length < 3 || !isPastHorizon(suspect, evidence) || hasFewEntries(suspect, evidence))
    );
  if (isDismissed(suspect, evidence)) return false;
  // The first round of the next series is all that runs until then, and a table needs a doubling for its next step.
  const isLongEnough =
    suspect.entryRate === undefined
      ? hasDoubled(readings)
      : spanOf(readings) >= 2 * lastOf(evidence.attributions).rounds[1];
  return !isLongEnough || liveAccounts(suspect, evidence).length > 0;
}

/** Whether its trend is still in doubt. A container that is slowing is left to the experiments, which settle it sooner. */
export function needsMoreTime(suspect: SuspectFacts, evidence: Evidence): boolean {
  if (isNegligible(suspect, evidence)) return false;
  if (hasFewEntries(suspect, evidence)) return true;
  return !isRising(suspect, evidence) && !(evidence.plan.fills && suspect.hasContainer);
}
