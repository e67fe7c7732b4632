// How a naming is carried out, for the rules that ask for one.
import {
  fitting,
  growingRound,
  isFixed,
  iterationsToMeasure,
  LONGEST_MS,
  msLeft,
  neededIterations,
} from '../budget.js';
import type { Evidence, Look, Method } from '../evidence.js';
import { objectsAreLevel } from '../level.js';
import type { Step } from '../step.js';
import { gainOver, inLastRounds, lastOf, rateOver, recentLooks } from '../trend.js';

/** A snapshot costs about this much time for each byte of heap. */
export const SNAPSHOT_MS_PER_BYTE = 100 / 1e6;
/** Above this three snapshots take over 15 s, so one is taken, and the samples tell which of its objects are new. */
export const LARGE_HEAP_BYTES = 50e6;
/** Less growth than this is lost among the samples of what merely passes through. */
const SAMPLED_BYTES = 20e3;
/** A server has a few more pending at one look than at another. */
const STANDING_TIMEOUTS = 4;
/** A leak of one in two hundred shows three times in such a round. A slow loop gets up to `slowMs` for it. */
const ROUND = { iterations: 600, ms: 2500, slowMs: 15_000, fastMs: 300, rareMs: 1500, mostIterations: 50_000 };
/** Growth of this much in an iteration is seldom a rare leak alone. */
const FREQUENT_BYTES = 100;
/** Of a timed watch. The two rounds end with it, unless that makes them too short. */
const TIMED_ROUND_SHARE = { least: 0.1, most: 0.2 };
/** The share of what a subject may gain that each stretch before the first verdict gets. */
export const LOAD_STEP = 0.2;

/** A few MB more are nothing beside the cost of a heap that is large already. */
export const growthForSnapshot = ({ heapBytes }: Pick<Look, 'heapBytes'>): number => Math.max(2e6, heapBytes * 0.08);

function methodFor({ plan, looks, namings, noSnapshot }: Evidence): Method {
  if (plan.snapshots === 'never' || noSnapshot) return 'samples';
  const rising = gainOver(looks.slice(-3)) >= SAMPLED_BYTES;
  // A timeout may be the expiry of a cache's entry, which shows only when every new object is known.
  const timesOut = inLastRounds(
    looks,
    1,
    (round) => gainOver(round, ({ timeouts = 0 }) => timeouts) > STANDING_TIMEOUTS,
  );
  const single = plan.snapshots === 'auto' && namings.length === 0 && looks.length > 1 && rising && !timesOut;
  return single && lastOf(looks).heapBytes > LARGE_HEAP_BYTES ? 'single' : 'series';
}

/** Nothing when the iterations that the user chose are used up. */
export function nameStep(evidence: Evidence): Step | undefined {
  const { plan, looks, namings } = evidence;
  const last = lastOf(looks);
  const method = methodFor(evidence);
  const needed = neededIterations(plan) / 2;
  // The two rounds double the iterations, so that an array takes a step. Where memory rose they are long enough for
  // a rare leak, unless a count has ruled that out, and a frequent one ends them by its size.
  const rose = inLastRounds(looks, 2, (round) => gainOver(round) > 0) && !objectsAreLevel(looks);
  const rate = rateOver(looks.slice(-3));
  // One snapshot shows no rare leak beside it, however long the rounds.
  const needsNoLength = !rose || (method === 'single' && rate >= SAMPLED_BYTES / ROUND.iterations);
  const ms = needsNoLength ? ROUND.fastMs : ROUND.rareMs / (rate >= FREQUENT_BYTES ? 3 : 1);
  const wanted = Math.max(ROUND.iterations, fitting(evidence, ms));
  let iterations = Math.max(
    needed,
    growingRound(evidence),
    Math.min(fitting(evidence, ROUND.ms), wanted, ROUND.mostIterations),
    plan.durationMs === undefined ? Math.min(ROUND.iterations, fitting(evidence, ROUND.slowMs)) : 0,
  );
  const slowMs = Math.min(ROUND.slowMs, 2 * ROUND.iterations * last.msPerIteration);
  let maxMs = Math.max(2 * ROUND.ms, slowMs, Math.min(LONGEST_MS / 2, 2 * needed * last.msPerIteration));
  if (plan.durationMs !== undefined) {
    maxMs = plan.durationMs / 2;
    iterations = Math.max(needed, Math.min(iterations, fitting(evidence, Math.max(ROUND.ms, plan.durationMs / 6))));
    const { least, most } = TIMED_ROUND_SHARE;
    const share = Math.min(most, Math.max(least, msLeft(evidence) / 2 / plan.durationMs));
    if (plan.timed) iterations = Math.max(needed, fitting(evidence, plan.durationMs * share));
  }
  if (plan.iterations !== undefined) {
    // A second series goes on from the last snapshot of the first, and needs one round. One snapshot proves nothing
    // until its suspects have been followed.
    const parts = method === 'single' ? 5 : namings.at(-1)?.method === 'series' ? 1 : 2;
    const share = Math.floor(iterationsToMeasure(evidence) / parts);
    if (share < 1) return undefined;
    iterations = share < 2 * ROUND.iterations ? share : Math.min(share, Math.max(iterations, ROUND.iterations));
  }
  if (isFixed(plan) && plan.durationMs === undefined) maxMs = Number.POSITIVE_INFINITY;
  const round = { iterations, maxMs, maxGrowthBytes: growthForSnapshot(last), maxLoad: last.load + LOAD_STEP };
  const bytesPerIteration = Math.max(0, rateOver(recentLooks(evidence).slice(-3)));
  return { do: 'name', method, round, bytesPerIteration };
}

/** What a chosen number of iterations must have left for a naming. While memory is in doubt, enough to double them. */
export function sparedForNaming({ plan: { iterations = 0 } }: Evidence, inDoubt = false): number {
  return Math.floor(inDoubt ? iterations * 0.55 : Math.min(4 * ROUND.iterations, iterations / 3));
}
