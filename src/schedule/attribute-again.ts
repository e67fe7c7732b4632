// Decides when the evidence calls for another attribution.

import { liveAccounts } from '../verdict/accounts.js';
import type { Evidence, SuspectFacts } from '../verdict/evidence.js';
import { hasOldSamples } from '../verdict/flat-memory.js';
import { isBareTimeout, isNegligible, openSuspects } from '../verdict/holders.js';
import { NOTICEABLE } from '../verdict/proof.js';
import { neededIterations } from '../verdict/reach.js';
import { hasDoubled, lastOf, recentReadings, spanOf } from '../verdict/readings.js';
import { isOfOneGraph, isRepeated, suspectsOf } from '../verdict/sightings.js';
import { unexplainedRise } from '../verdict/unexplained.js';
import { attributionStep, isLarge, MAX_ATTRIBUTIONS, maySnapshot } from './attribution.js';
import { isFixed, iterationsToMeasure } from './budget.js';
import { isDismissed, isRising, suspectsToFollow } from './pending.js';
import type { Rule } from './step.js';

/**
 * Whether one snapshot is not enough: it found no suspect, or found timeouts that may belong to a cache it did not
 * show, or the heap is small and the scan may pass, which it should only do after every object has been seen.
 */
export function needsSeries(evidence: Evidence): boolean {
  const { method, suspects } = lastOf(evidence.attributions);
  if (method !== 'single') return false;
  const mayPass = openSuspects(evidence).every((suspect) => suspect.mayHaveLimit || isNegligible(suspect, evidence));
  return suspects.length === 0 || suspects.some(isBareTimeout) || (mayPass && !isLarge(evidence.readings[0]));
}

/** Samples merge all sites into one suspect. When one site is flushed, the sum can look flat while another grows. */
function mayHideAnother(evidence: Evidence): boolean {
  const readings = recentReadings(evidence);
  const { sites = [] } = lastOf(readings).sampled ?? {};
  const hasFallen = readings.some((reading, at) => at > 0 && reading.bytes < readings[at - 1].bytes - NOTICEABLE.bytes);
  const keeps = sites.some((site) => hasOldSamples(site) && site.samples.slice(-2).some((count) => count > 0));
  return suspectsOf(evidence).length > openSuspects(evidence).length && hasFallen && keeps;
}

/** Asks for another attribution if memory readings cannot follow a suspect, or if some growth has no suspect. */
export const attributeAgain: Rule = (evidence) => {
  const { attributions, plan, readings } = evidence;
  if (attributions.length === 0 || attributions.length >= MAX_ATTRIBUTIONS || iterationsToMeasure(evidence) < 2)
    return undefined;
  const attribution = lastOf(attributions);
  if (needsSeries(evidence)) return attributionStep(evidence);
  const open = suspectsToFollow(evidence);
  const isUnexplained =
    unexplainedRise(evidence, openSuspects(evidence), attributions.length === 1 ? NOTICEABLE.bytes : undefined) > 0;
  if (attribution.method === 'samples') {
    const lacksHolder = maySnapshot(evidence) && (open.length > 0 || isUnexplained);
    return lacksHolder || mayHideAnother(evidence) ? attributionStep(evidence) : undefined;
  }
  // Samples could find more growth, but without its holder, and they would replace the holders that are known.
  if (attribution.method === 'excerpt' && !maySnapshot(evidence))
    return isUnexplained && open.every(({ mayHaveLimit }) => mayHaveLimit) ? attributionStep(evidence) : undefined;
  if (
    isLarge(lastOf(readings)) &&
    open.some((suspect) => isRising(suspect, evidence) && liveAccounts(suspect, evidence).length > 0)
  )
    return undefined;
  // A series that is too short to include a step would miss a value that grows in steps.
  const awaitsStep = ({ entryRate }: SuspectFacts): boolean =>
    entryRate === undefined && !hasDoubled(recentReadings(evidence));
  if (open.some((suspect) => awaitsStep(suspect) && isRising(suspect, evidence))) return undefined;
  const needsSnapshot = (suspect: SuspectFacts): boolean => {
    if (awaitsStep(suspect)) return false;
    const isCounted = liveAccounts(suspect, evidence).length > 0;
    if (isRising(suspect, evidence)) return !isCounted && !isRepeated(suspect, evidence) && !isBareTimeout(suspect);
    return !(isCounted && suspect.hasContainer) && !isDismissed(suspect, evidence);
  };
  const isTooShort =
    open.length === 0 && attributions.length === 1 && attribution.rounds[1] < neededIterations(plan) / 2;
  const hasRun = isOfOneGraph(attribution.method) || spanOf(recentReadings(evidence)) > 0;
  const again = (hasRun && (open.some(needsSnapshot) || isUnexplained)) || (isTooShort && !isFixed(plan));
  const step = again ? attributionStep(evidence) : undefined;
  // A rare leak may gain nothing in one round, and must still remain a suspect in the next series.
  const counted = open.filter((suspect) => suspect.hasContainer && !isNegligible(suspect, evidence));
  return step && { ...step, knownKeys: counted.flatMap(({ keys }) => keys) };
};
