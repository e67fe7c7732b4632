// What to measure next. The schedule decides how long a scan takes and how far it reaches, and never gives a verdict.
import type { Evidence } from '../verdict/evidence.js';
import { attributeAgain } from './attribute-again.js';
import { isExhausted, iterationsLeft } from './budget.js';
import { attributeGrowth, followNativeMemory, measureAgain, snapshotsFirst } from './detect.js';
import { followSuspects, letTimersClear, testSuspects, waitForExpiry } from './follow.js';
import { PAGE_RULES } from './page.js';
import type { Rule, Step } from './step.js';

/** The first rule that applies gives the next step. */
const RULES: Record<string, Rule> = {
  'snapshots first': snapshotsFirst,
  'find holders': attributeGrowth,
  'follow native memory': followNativeMemory,
  'measure again': measureAgain,
  'let timers clear': letTimersClear,
  'follow suspects': followSuspects,
  'wait for expiry': waitForExpiry,
  'find holders again': attributeAgain,
  'test suspects': testSuspects,
};

/** The next step and the rule that asks for it, or nothing once the evidence is complete. */
export function schedule(evidence: Evidence): { rule: string; step: Step } | undefined {
  if (evidence.outcomes) return undefined;
  for (const [rule, apply] of Object.entries(evidence.plan.page ? PAGE_RULES : RULES)) {
    const step = apply(evidence);
    if (step) return { rule, step };
  }
  // The number of iterations that the user chose is always run in full, whatever was found on the way.
  const iterations = iterationsLeft(evidence);
  if (iterations <= 0 || !Number.isFinite(iterations) || isExhausted(evidence)) return undefined;
  const round = { iterations, maxMs: Number.POSITIVE_INFINITY, maxLoad: 1 };
  return { rule: 'run to the end', step: { do: 'run', round } };
}
