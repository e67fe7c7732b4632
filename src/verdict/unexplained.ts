import type { Evidence, SuspectFacts } from './evidence.js';
import { gainOver, lastDoubling, rateOver, recentLooks, spanOf } from './trend.js';

/** More than warm-up adds once a naming is past: with the compiler frozen, and with it at work. */
const RISE_BYTES = { exact: 1e6, compiling: 4e6 };
/** A suspect's rate is known to a factor of two or so, and the tables that hold it grow in steps. */
const RATE_MARGIN = 3;

/**
 * By how much memory kept rising beyond what these suspects account for, or 0. While it does, nothing is clean,
 * whatever the snapshots showed.
 */
export function unexplainedRise(evidence: Evidence, suspects: readonly SuspectFacts[]): number {
  const recent = recentLooks(evidence);
  // Until there are looks after a naming, those up to it speak.
  const looks = recent.length > 1 ? recent : evidence.looks.slice(0, -1);
  // A sampled round has shown what stays, which the whole does not.
  if (looks.length < 2 || recent.some(({ survivors }) => survivors)) return 0;
  const accounted = RATE_MARGIN * suspects.reduce((sum, { bytesPerIteration }) => sum + bytesPerIteration, 0);
  const span = lastDoubling(looks);
  const rise = gainOver(span) - accounted * spanOf(span);
  // One round may fall, when the look before it met work in progress. Only one that is still shows an end.
  const hasStopped = Math.abs(rateOver(looks.slice(-2))) < rateOver(span) / 10;
  const goesOn = !hasStopped && rateOver(looks.slice(-3)) > accounted + rateOver(span) / 4;
  return goesOn && rise >= (evidence.plan.exact ? RISE_BYTES.exact : RISE_BYTES.compiling) ? rise : 0;
}
