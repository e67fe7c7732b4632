import type { Evidence } from '../../verdict/evidence.js';
import { isBareTimeout } from '../../verdict/holders.js';
import { lastOf } from '../../verdict/readings.js';
import type { Named } from '../named.js';
import { type LoopOptions, NOTHING } from '../options.js';
import type { Pacer } from '../pacer.js';
import { findFull } from './at-limit.js';
import { PROGRAM_BUDGET } from './budget.js';
import { Experiments } from './experiments.js';
import { findFixedTables } from './fixed-tables.js';
import { testPage } from './page/page-experiments.js';
import { findTriggers } from './program/triggers.js';
import { fieldSign, timerSign } from './signs.js';
import { type Target, type TestResult, toTargets } from './targets.js';
import { Trial } from './trial.js';

export interface Tested {
  results: TestResult[];
  /** A failure from here on may have been caused by the experiments. */
  disturbed: boolean;
}

type Options = LoopOptions & { maxIterations: number };

/** Tests the `chosen` among the suspects, as far as that is allowed. It never fails the measurement. */
export async function testSuspects(
  pacer: Pacer,
  all: Named[],
  chosen: Named[],
  evidence: Evidence,
  options: Options,
): Promise<Tested> {
  const { pageLab } = options;
  // A program's lab already watches every suspect. A page's lab is given only the chosen ones.
  const targets = toTargets(pageLab ? chosen : all, chosen);
  const disturbed = await (pageLab
    ? testPage(pacer, pageLab, targets, options)
    : testProgram(pacer, targets, evidence, options));
  return { results: targets, disturbed };
}

async function testProgram(pacer: Pacer, all: Target[], evidence: Evidence, options: Options): Promise<boolean> {
  const { lab, post } = pacer.subject;
  const allowed = lab ? (options.allowed ?? NOTHING) : NOTHING;
  const trial =
    lab && (allowed.writes || allowed.onlyWatch || Number.isFinite(options.maxIterations))
      ? new Trial(pacer, lab, PROGRAM_BUDGET, options.maxIterations)
      : undefined;
  // A program that is not under our load is not paused for a walk over its heap.
  if (trial && (allowed.writes || allowed.onlyWatch) && !options.judgedLabels && options.skippedMs === undefined)
    await trial.attempt(Number.POSITIVE_INFINITY, () =>
      findTriggers(trial, all, options.knownRoutes ?? [], allowed.fill),
    );
  const { enclosure, judgedLabels = [] } = options;
  const judged = all.filter(({ named }) => judgedLabels.includes(named.facts.label));
  const full = trial && judged.length > 0 ? await findFull(trial, judged) : [];
  for (const target of full) {
    target.outcome.tried = { growsWhenFull: true };
    target.boundedNodes = target.named.receivers.map(({ node }) => node);
  }
  const targets = all.filter((target) => !full.includes(target));
  if (trial && allowed.writes && targets.length > 0) {
    const run = (): Promise<void> =>
      new Experiments(trial, targets, evidence).run(allowed, enclosure, options.measureAtLimit);
    await (enclosure ? enclosure.during(run) : run());
    trial.endSealed();
    if (post && !trial.mishap) await findFixedTables(trial, { post, lab }, targets);
  }
  for (const { named, outcome, timers, untested, cutShort } of post ? targets : []) {
    if (outcome.limit || !post || isBareTimeout(named.facts)) continue;
    const { iteration, ms } = lastOf(evidence.readings);
    if (!outcome.sign)
      Object.assign(outcome, await fieldSign({ post, lab }, named, iteration * (named.facts.entryRate ?? 0), untested));
    if (!outcome.sign && (!allowed.fireTimers || untested.expiry))
      Object.assign(outcome, await timerSign({ post, lab }, named, timers, ms));
    if (outcome.sign && cutShort) outcome.unfinished ??= cutShort;
  }
  // The number of iterations that the user chose is run in full.
  const left = trial?.iterationsLeft ?? options.maxIterations;
  if (left > 0 && Number.isFinite(left) && pacer.load < 0.9) {
    if (trial && allowed.writes) await trial.attempt(Number.POSITIVE_INFINITY, () => trial.run(left));
    else await pacer.run({ iterations: left, maxMs: Number.POSITIVE_INFINITY, maxLoad: 1 });
  }
  return trial?.disturbed === true || enclosure?.stuck !== undefined;
}
