import { isExhausted, iterationsLeft } from './budget.js';
import { type Conclusion, conclude } from './conclusion.js';
import type { Evidence } from './evidence.js';
import { letTimersClear, nameAgain, outlastCaches, testSuspects, waitForExpiry } from './rules/confirm.js';
import { followNativeMemory, lookAgain, nameGrowth, sampleSwing, snapshotsFirst } from './rules/look.js';
import { PAGE_RULES } from './rules/page.js';
import type { Rule, Step } from './step.js';

/** The first that applies gives the next step. */
const RULES: Record<string, Rule> = {
  'snapshots first': snapshotsFirst,
  'name growth': nameGrowth,
  'follow native memory': followNativeMemory,
  'sample a swing': sampleSwing,
  'look again': lookAgain,
  'let timers clear': letTimersClear,
  'outlast caches': outlastCaches,
  'wait for expiry': waitForExpiry,
  'name again': nameAgain,
  'test suspects': testSuspects,
};

export type Decision = { rule: string; step: Step } | { conclusion: Conclusion };

/** The next step, or the verdict. It depends on the evidence alone. */
export function decide(evidence: Evidence): Decision {
  if (!evidence.stopped && !evidence.outcomes) {
    for (const [rule, apply] of Object.entries(evidence.plan.page ? PAGE_RULES : RULES)) {
      const step = apply(evidence);
      if (step) return { rule, step };
    }
    // The number that the user chose is run, whatever was found on the way.
    const iterations = iterationsLeft(evidence);
    if (iterations > 0 && Number.isFinite(iterations) && !isExhausted(evidence)) {
      const round = { iterations, maxMs: Number.POSITIVE_INFINITY, maxLoad: 1 };
      return { rule: 'run to the end', step: { do: 'run', round } };
    }
  }
  return { conclusion: conclude(evidence) };
}
