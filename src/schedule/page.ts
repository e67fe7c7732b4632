// The schedule for a web page, where an iteration takes a tenth of a second and a snapshot as long as five of them. The
// holders are found at once, over a few iterations, and the page runs on only for what no experiment can test.
import type { Evidence, SuspectFacts } from '../verdict/evidence.js';
import { holderTrend, isNegligible, openSuspects } from '../verdict/holders.js';
import { neededIterations } from '../verdict/reach.js';
import { lastOf, recentReadings, spanOf } from '../verdict/readings.js';
import { suspectsOf } from '../verdict/sightings.js';
import { unexplainedRise } from '../verdict/unexplained.js';
import { MAX_ATTRIBUTIONS } from './attribution.js';
import { fitting, isExhausted, iterationsLeft, msLeft } from './budget.js';
import type { Rule, Step } from './step.js';

/** Two such rounds give a leak on every visit more entries than warm-up leaves in any one place. */
const ROUND = 12;
/** These exceed the usual hand-written limits of a history, log or list of notices (20, 50, 100), and their size. */
const HORIZON = { entries: 110, ms: 25_000, bytes: 3e6 };
/** An unclear suspect is run until it should have gained this many more entries, for up to this many iterations. */
const DOUBT = { entries: 6, iterations: 48 };

function attributeOver(iterations: number): Step {
  const round = { iterations, maxMs: Number.POSITIVE_INFINITY, maxLoad: 1 };
  return { do: 'attribute', method: 'series', round, bytesPerIteration: 0 };
}

const suspectsToSettle = (evidence: Evidence): SuspectFacts[] =>
  openSuspects(evidence).filter((suspect) => !isNegligible(suspect, evidence));

const mayRunOn = (evidence: Evidence): boolean =>
  evidence.attributions.length < MAX_ATTRIBUTIONS && evidence.plan.iterations === undefined && !isExhausted(evidence);

const snapshotsFirst: Rule = (evidence) => {
  const { plan, attributions } = evidence;
  if (attributions.length > 0) return undefined;
  if (plan.iterations !== undefined) return attributeOver(Math.floor(plan.iterations / 2));
  if (plan.durationMs === undefined) return attributeOver(ROUND);
  return attributeOver(Math.max(neededIterations(plan) / 2, fitting(evidence, plan.durationMs / 2)));
};

/** The iterations until a suspect has more entries than a limit that was written by hand. */
function untilHorizon({ untestable, entryRate = 1, bytesPerIteration }: SuspectFacts, evidence: Evidence): number {
  const untilHeavy = HORIZON.bytes / bytesPerIteration;
  const wanted = Math.min(HORIZON.entries / Math.min(1, entryRate), untilHeavy) - lastOf(evidence.readings).iteration;
  return untestable ? Math.min(wanted, fitting(evidence, msLeft(evidence, HORIZON.ms))) : 0;
}

/** Runs as many iterations as any unsettled suspect still needs. The next attribution then measures them all. */
const runOn: Rule = (evidence) => {
  if (!mayRunOn(evidence) || spanOf(recentReadings(evidence)) > 0) return undefined;
  const suspects = suspectsToSettle(evidence);
  const needs = suspects.map((suspect) => {
    const inDoubt = Math.min(DOUBT.iterations, Math.max(ROUND / 2, DOUBT.entries / (suspect.entryRate ?? 1)));
    const toHorizon = untilHorizon(suspect, evidence);
    return Math.max(holderTrend(suspect, evidence) === 'rising' ? 0 : inDoubt, toHorizon >= ROUND ? toHorizon : 0);
  });
  const iterations = Math.ceil(Math.max(unexplainedRise(evidence, suspectsOf(evidence)) ? ROUND : 0, ...needs));
  const round = { iterations, maxMs: Number.POSITIVE_INFINITY, maxLoad: 1 };
  return iterations > 0 ? { do: 'run', round } : undefined;
};

const attributeAgain: Rule = (evidence) => {
  if (!mayRunOn(evidence) || spanOf(recentReadings(evidence)) === 0) return undefined;
  const rarest = Math.min(1, ...suspectsOf(evidence).map(({ entryRate = 1 }) => entryRate));
  return attributeOver(Math.min(DOUBT.iterations, Math.max(ROUND, Math.ceil(DOUBT.entries / 2 / rarest))));
};

const testSuspects: Rule = (evidence) => {
  const suspects = suspectsToSettle(evidence).map(({ id }) => id);
  const isDone = evidence.plan.iterations === undefined || iterationsLeft(evidence) < 1 || isExhausted(evidence);
  return suspects.length > 0 && isDone ? { do: 'test', suspects } : undefined;
};

/** The first rule that applies gives the next step. */
export const PAGE_RULES: Record<string, Rule> = {
  'snapshots first': snapshotsFirst,
  'run on': runOn,
  'find holders again': attributeAgain,
  'test suspects': testSuspects,
};
