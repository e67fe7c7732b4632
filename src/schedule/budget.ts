import type { Evidence, Plan } from '../verdict/evidence.js';
import { lastOf, spanOf } from '../verdict/readings.js';
import type { Round } from './step.js';

/** How long iterations may run if the user has set no limit. Only a scan with a suspect uses all of it. */
export const BUDGET_MS = 8000;
/** A slow loop may run for this long, to reach the detection limit or to settle a trend. */
export const LONGEST_MS = 30_000;
/** Memory is read about this often. */
export const ROUND_MS = { least: 400, most: 1500 };
/** When the user chose the number of iterations, this many are reserved for the experiments. */
const FOR_EXPERIMENTS = { share: 1 / 8, most: 400 };
/** A subject that has used this share of its allowed growth is not run any further. */
const FULL_LOAD = 0.9;
/** Two rounds that each add this share of the iterations so far double the iterations. */
const ROUND_GROWTH = 0.45;

export const isFixed = (plan: Plan): boolean => plan.iterations !== undefined || plan.durationMs !== undefined;

export const isExhausted = ({ readings }: Evidence): boolean => lastOf(readings).load >= FULL_LOAD;

export function iterationsLeft({ plan, readings }: Evidence): number {
  return (plan.iterations ?? Number.POSITIVE_INFINITY) - spanOf(readings);
}

/** The iterations that are left, less those reserved for the experiments. */
export function iterationsToMeasure(evidence: Evidence): number {
  const { iterations = 0, fills } = evidence.plan;
  const kept = fills ? Math.min(FOR_EXPERIMENTS.most, Math.floor(iterations * FOR_EXPERIMENTS.share)) : 0;
  return iterationsLeft(evidence) - kept;
}

/** `automaticMs` is the limit when the user has set none. */
export function msLeft({ plan, readings }: Evidence, automaticMs = BUDGET_MS): number {
  return (plan.durationMs ?? (plan.iterations ? Number.POSITIVE_INFINITY : automaticMs)) - lastOf(readings).ms;
}

/** How many iterations fit in a time, at the latest speed. */
export function fitting({ readings }: Evidence, ms: number): number {
  return Math.floor(ms / lastOf(readings).msPerIteration);
}

/** The length of a round such that two of them double the iterations. */
export function growingRound({ readings }: Evidence): number {
  return Math.ceil(lastOf(readings).iteration * ROUND_GROWTH);
}

/**
 * Returns a round of about `wanted` iterations, cut to the remaining budget, or undefined if it would be too short to
 * show anything. `spared` iterations are reserved for later.
 */
export function roundOf(evidence: Evidence, wanted: number, automaticMs = BUDGET_MS, spared = 0): Round | undefined {
  const left = msLeft(evidence, automaticMs);
  const room = Math.min(iterationsToMeasure(evidence) - spared, fitting(evidence, left));
  if (isExhausted(evidence) || room < Math.max(1, Math.min(wanted / 4, lastOf(evidence.readings).iteration / 20)))
    return;
  // What would be too little for another round goes into this one.
  const iterations = Math.max(1, Math.ceil(room < wanted * 1.25 ? room : wanted));
  const expectedMs = iterations * lastOf(evidence.readings).msPerIteration;
  return { iterations, maxMs: Math.min(left, Math.max(ROUND_MS.most, 2 * expectedMs)), maxLoad: 1 };
}
