// What the experiments may cost. A program's iteration takes microseconds or a few milliseconds, so it can run thousands.
// A page's takes 20 to 100 ms, so it can afford a few dozen, and snapshots confirm what they show.
import { SHORT_TIMER_MS } from '../../runtime/settle.js';
import type { Limit } from '../../verdict/evidence.js';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];
const UNLIMITED = Number.POSITIVE_INFINITY;

const VALUES = {
  /** How many of the numbers in the code are tried as the limit of one usage counter. Each costs one crossing. */
  limits: { program: 12, page: 4 },
  /** How many usage counters are tried, beside the containers' own sizes. */
  counters: { program: 5, page: 3 },
  /** The entry counts that are always tried, in case the code around the write does not show the limit. */
  rungs: { program: [1e3, 1e4, 1e5, 1e6], page: [1e4] },
  /** A number in the code that would mean more entries than this is not taken for a limit. */
  mostEntries: { program: 1e8, page: 1e5 },
  /** How many entries are added to cross a limit. Two is the least, as the check may come before or after the write. */
  crossingEntries: { program: 4, page: 2 },
  /** How many runs of that length show what rises. A number has to rise in each. */
  surveyRuns: { program: 2, page: 1 },
  /** A container may be at a limit if it gains less than this share of its usual gain. A page adds too few for a margin. */
  slowedShare: { program: 0.8, page: 1 },
  /** How many entries are added to confirm that growth has stopped. In a page they lie between two snapshots. */
  confirmingEntries: { program: 12, page: 4 },
  /** How long real entries are added to reach a possible limit. A page's copied array can be tested in no other way. */
  fillingMs: { program: 3 * SECOND, page: MINUTE },
  /**
   * The lifetimes that the clock is moved on to. A program gets those that people choose, up to two days, since an entry
   * that lives a day may wait another for its sweeper. No step is over twice the one before. What a page keeps for over an hour outlasts most tabs.
   */
  lifetimesMs: {
    program: [
      ...[2, 3, 5, 10, 15, 30].map((count) => count * SECOND),
      ...[1, 2, 3, 5, 10, 15, 30].map((count) => count * MINUTE),
      ...[1, 2, 3, 6, 12, 24, 48].map((count) => count * HOUR),
    ],
    page: [MINUTE, 10 * MINUTE, HOUR],
  },
  /** When a step takes this long, for a rare entry or a large heap, only every third is taken. A page has only three. */
  slowStepMs: { program: 200, page: UNLIMITED },
  /**
   * The longest timeout that is still work in progress. A program may set thousands a second, so even a short one keeps
   * much memory. A page sets one for each click, to end a notice or an animation.
   */
  longestTimeoutMs: { program: SHORT_TIMER_MS, page: MINUTE - 1 },
  /** A subject has hung after this long, or so many iterations' time. A page's scenario waits for views to appear. */
  stall: { program: { ms: 2 * SECOND, iterations: 20 }, page: { ms: 8 * SECOND, iterations: 10 } },
  /** The most iterations between two checks for a hang or an interruption. */
  batchIterations: { program: UNLIMITED, page: 1 },
  /** Memory is checked once this share of the allowance is used. A page runs too few iterations to need that. */
  watchedLoad: { program: 0.25, page: UNLIMITED },
  /** Whether an uncaught error ends an experiment. It would have ended a program, whereas a page carries on. */
  endsOnError: { program: true, page: false },
};

export type Budget = { readonly [Key in keyof typeof VALUES]: (typeof VALUES)[Key]['program'] };

const budgetOf = (kind: 'program' | 'page'): Budget =>
  Object.fromEntries(Object.entries(VALUES).map(([key, values]) => [key, values[kind]])) as Budget;

export const [PROGRAM_BUDGET, PAGE_BUDGET] = [budgetOf('program'), budgetOf('page')];

/**
 * Returns the limit of the objects that only a timeout keeps, if they were seen to go after `lifetimeMs`. A long timeout
 * that expires no cache was meant to be cleared, so it is a leak even though it ends.
 */
export function timeoutLimit(budget: Budget, delayMs: number, lifetimeMs: number, ofCache: boolean): Limit | undefined {
  return lifetimeMs > 0 && (ofCache || delayMs <= budget.longestTimeoutMs) ? { kind: 'expiry', lifetimeMs } : undefined;
}
