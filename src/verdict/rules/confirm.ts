// Does it go on? These rules apply once growth has been named.
import {
  BUDGET_MS,
  fitting,
  growingRound,
  isFixed,
  iterationsLeft,
  iterationsToMeasure,
  LONGEST_MS,
  neededIterations,
  roundOf,
} from '../budget.js';
import type { Evidence, Naming, SuspectFacts } from '../evidence.js';
import type { Rule } from '../step.js';
import {
  courseOf,
  isBareTimeout,
  isNegligible,
  isProven,
  mayHideAnother,
  openSuspects,
  suspectsOf,
} from '../suspects.js';
import { gainOver, hasDoubled, lastOf, recentLooks, spanOf } from '../trend.js';
import { unexplainedRise } from '../unexplained.js';
import { LARGE_HEAP_BYTES, nameStep, sparedForNaming } from './naming.js';

/**
 * A limit that no experiment finds, such as a window that slides by key, has to be reached by running. Every suspect
 * gets `entries`, enough for two generations of 10,000, and a heavy one `heavyEntries`. What a timer adds gets
 * `withTime`, which is hours of its runs.
 */
const HORIZON = { entries: 25_000, heavyEntries: 13_000, heavyBytes: 100e6, withTime: 2500 };
/** What has no container, such as a string or a chain, cannot be made to look full. It runs on to the first of these. */
const UNTESTABLE = { entries: 1e6, bytes: 40e6, ms: BUDGET_MS / 2 };
/** A soak is looked at about this often. */
const ROUND_MS = { least: 150, most: 1500 };
/** Entries that expire by the clock within a second or so are gone after this long. */
const EXPIRY_MS = 1500;
const MAX_NAMINGS = 3;
const UNCLEAR_LOOKS = 5;

function horizonOf({ plan, looks }: Evidence): number {
  if (plan.skippedMs !== undefined) return HORIZON.withTime;
  return gainOver(looks) >= HORIZON.heavyBytes ? HORIZON.heavyEntries : HORIZON.entries;
}

function hasOutlastedCaches(suspect: SuspectFacts, evidence: Evidence): boolean {
  // Should it turn out to have a limit, a clean verdict needs its iterations.
  if (spanOf(evidence.looks) < neededIterations(evidence.plan)) return false;
  const entries = lastOf(evidence.looks).iteration * Math.min(1, suspect.entryRate ?? 1);
  // Its container is tested for a limit next, which says more than the last seconds of a slow loop would.
  if (evidence.plan.fills && suspect.hasContainer && lastOf(evidence.looks).ms >= BUDGET_MS / 3) return true;
  if (evidence.plan.fills && !suspect.hasContainer && !suspect.resource && evidence.plan.skippedMs === undefined) {
    const { entries: most, bytes, ms } = UNTESTABLE;
    if (entries < most && gainOver(evidence.looks) < bytes && lastOf(evidence.looks).ms < ms) return false;
  }
  return entries >= horizonOf(evidence);
}

/** What a timer clears away, such as a batch that is flushed twice a second, can rise several times in a row by chance. */
export const letTimersClear: Rule = (evidence) => {
  const { plan, looks } = evidence;
  if (plan.timed || recentLooks(evidence).length > 1 || looks.some((look) => look.afterIdle)) return undefined;
  const doubtful = suspectsOf(evidence).some(({ turnedOver, resource }) => turnedOver && !resource);
  return doubtful ? { do: 'name after idle', idleMs: EXPIRY_MS } : undefined;
};

/** One snapshot has named nothing, or timeouts with no sight of a cache that they may belong to. */
const needsSeries = ({ method, suspects }: Naming): boolean =>
  method === 'single' && (suspects.length === 0 || suspects.some(isBareTimeout));

/** Runs on without snapshots, so that a cache can fill. */
export const outlastCaches: Rule = (evidence) => {
  const naming = evidence.namings.at(-1);
  // A series is taken at once, before the growth has made the heap any larger.
  if (!naming || (needsSeries(naming) && nameAgain(evidence))) return undefined;
  const looks = recentLooks(evidence);
  const isPending = (suspect: SuspectFacts): boolean => {
    if (isBareTimeout(suspect) && isProven(suspect, evidence)) return false;
    // Memory that says nothing of it over a few rounds will not over more, unless it grows in steps.
    const awaitsStep = suspect.entryRate === undefined && !hasDoubled(looks);
    if (courseOf(suspect, evidence) === 'unclear') return looks.length < UNCLEAR_LOOKS || awaitsStep;
    return !hasOutlastedCaches(suspect, evidence) || !isProven(suspect, evidence) || looks.length < 3;
  };
  const pending = openSuspects(evidence).filter(isPending);
  const { durationMs = 0, iterations = 0 } = evidence.plan;
  if (pending.length === 0 && !isFixed(evidence.plan) && !unexplainedRise(evidence, openSuspects(evidence)))
    return undefined;
  const longest = Math.max(fitting(evidence, Math.max(ROUND_MS.most, durationMs / 8)), iterations / 8);
  const shortest = fitting(evidence, Math.max(ROUND_MS.least, durationMs / 16));
  // Past the horizon it only remains to see entries go on coming, and more of them would slow the experiments.
  const isPast = (suspect: SuspectFacts): boolean =>
    suspect.entryRate !== undefined && hasOutlastedCaches(suspect, evidence) && !isFixed(evidence.plan);
  const usual = Math.max(growingRound(evidence), shortest);
  const slowest = Math.min(1, ...pending.map(({ entryRate = 1 }) => entryRate));
  // A container's size is exact, and what comes in bursts has come in a round as long as those of the naming.
  // Rounds of one length could each find a batch that is flushed a little fuller.
  const isCounted = pending.every(({ hasContainer, turnedOver }) => hasContainer && !turnedOver);
  const counted = isCounted ? Math.max(shortest, ...naming.rounds) : usual;
  const enough = Math.min(usual, counted, horizonOf(evidence) / 5 / slowest);
  const wanted = Math.min(longest, pending.length > 0 && pending.every(isPast) ? enough : usual);
  // A naming that took most of the time is still followed by a few rounds, and by more while there is no verdict.
  const undecided = pending.length > 0 && !openSuspects(evidence).some((suspect) => isProven(suspect, evidence));
  const limitMs = Math.max(
    undecided ? LONGEST_MS / 2 : BUDGET_MS,
    looks[0].ms + (looks.length < 3 ? 4 : 2) * ROUND_MS.most,
  );
  // The suspects of one snapshot get the two rounds that can prove them before anything is spared for a series.
  const isUnfollowed = naming.method === 'single' && looks.length < 3;
  const most = isUnfollowed ? iterationsToMeasure(evidence) / 4 : Number.POSITIVE_INFINITY;
  const spared = evidence.namings.length === 1 && !isUnfollowed ? sparedForNaming(evidence) / 2 : 0;
  const round = roundOf(evidence, Math.max(2, Math.min(wanted, most)), limitMs, spared);
  // Heavy growth is looked at before it is past the point where it has shown enough.
  return (
    round && {
      do: 'run',
      round: { ...round, maxGrowthBytes: Math.max(HORIZON.heavyBytes / 4, gainOver(evidence.looks) / 2) },
    }
  );
};

/** Where timers cannot be fired early, what expires within a second is given the time to. */
export const waitForExpiry: Rule = (evidence) => {
  const { plan } = evidence;
  const waited = recentLooks(evidence)
    .slice(1)
    .some((look) => look.afterIdle);
  if (plan.skipsTime || plan.timed || waited || iterationsLeft(evidence) < 1 || evidence.namings.length === 0) return;
  if (!openSuspects(evidence).some((suspect) => !suspect.resource)) return undefined;
  // What goes by the clock alone is found by moving it.
  if (plan.fills && lastOf(evidence.namings).timerDelaysMs?.every((ms) => ms > 2 * EXPIRY_MS)) return undefined;
  // One more iteration, since a cache may drop what has expired only when it is next used.
  return {
    do: 'run',
    idleMs: EXPIRY_MS,
    round: { iterations: 1, maxMs: EXPIRY_MS, maxLoad: Number.POSITIVE_INFINITY },
  };
};

/** More snapshots, for what neither its container nor memory could speak for, or for growth that has no suspect. */
export const nameAgain: Rule = (evidence) => {
  const { namings, plan } = evidence;
  if (namings.length === 0 || namings.length >= MAX_NAMINGS || iterationsToMeasure(evidence) < 2) return undefined;
  if (needsSeries(lastOf(namings))) return nameStep(evidence);
  const { method, rounds, suspects } = lastOf(namings);
  const looks = recentLooks(evidence);
  const open = openSuspects(evidence);
  const hasLeak = open.some((suspect) => isProven(suspect, evidence));
  if (method === 'samples')
    return suspects.some((suspect) => mayHideAnother(suspect, evidence)) ? nameStep(evidence) : undefined;
  if (hasLeak && lastOf(looks).heapBytes > 2 * LARGE_HEAP_BYTES) return undefined;
  if (method === 'single' && hasLeak) return undefined;
  // A value that grows in steps would be lost from a series that is too short for one.
  if (open.some(({ entryRate }) => entryRate === undefined) && !hasDoubled(looks)) return undefined;
  const unclear = open.some((suspect) => courseOf(suspect, evidence) === 'unclear' && !isBareTimeout(suspect));
  const tooShort =
    open.length === 0 && namings.length === 1 && rounds[1] < neededIterations(plan) / 2 && !isFixed(plan);
  const missed = method === 'single' && unclear;
  const again =
    missed ||
    (unclear && spanOf(looks) > 0) ||
    tooShort ||
    (namings.length === 1 && unexplainedRise(evidence, suspects));
  const step = again ? nameStep(evidence) : undefined;
  if (step?.do !== 'name' || method !== 'series' || isFixed(plan) || !unclear) return step;
  // The first round of the next series is all that has run since this one, and a rare leak needs it as long as before.
  const lacking = Math.min(step.round.iterations, rounds[1]) - spanOf(looks);
  return lacking > spanOf(looks) / 4 ? { do: 'run', round: { ...step.round, iterations: lacking } } : step;
};

/** Each suspect is tested before it is convicted. A container that has levelled off is tested to say why. */
export const testSuspects: Rule = (evidence) => {
  const open = openSuspects(evidence).filter((suspect) => !isNegligible(suspect, evidence));
  const suspects = suspectsOf(evidence).filter(
    (suspect) => open.includes(suspect) || (suspect.hasContainer && (suspect.entryRate ?? 0) >= 0.5),
  );
  if (suspects.length === 0) return undefined;
  return { do: 'test', suspects: suspects.map(({ id }) => id) };
};
