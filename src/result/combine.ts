// A program is judged in parts: each holder, native memory, each thread, its timers, and what the teardown leaves. Only
// this module combines the parts into a verdict, so that no part can hide another.
import type { Result, Undecided } from './result.js';

/** The findings of one additional measurement of a program. */
export type Judged = Pick<Result, 'verdict' | 'rule' | 'reason' | 'unjudged' | 'leaks' | 'undecided'>;

/** Returns the sentence that says what a part could not judge, if there is one. */
const doubtOf = ({ verdict, reason, unjudged }: Judged): string | undefined =>
  verdict === 'inconclusive' ? reason : unjudged;

/** Keeps the worse verdict, with the findings and doubts of both. `reach` is kept only if both are clean. */
export function combine(result: Result, part: Judged): Result {
  if (result.verdict === 'failed' || part.verdict === 'clean') return result;
  const undecided = [...(result.undecided ?? []), ...(part.undecided ?? [])];
  const doubts = [result, part].flatMap((each) => doubtOf(each) ?? []);
  // Prefer a doubt that is not about a holder: a holder's doubt can be accepted, and the other would then be lost.
  const doubt = doubts.find((text) => !undecided.some(({ why }) => why === text)) ?? doubts[0];
  const { rule, reason } =
    [result, part].find(({ verdict }) => verdict === 'leaking') ?? (doubt === doubtOf(result) ? result : part);
  const { reach: _, ...rest } = result;
  const verdict = result.verdict === 'leaking' ? 'leaking' : part.verdict;
  return settle({ ...rest, verdict, rule, reason, leaks: [...result.leaks, ...part.leaks] }, undecided, doubt);
}

/** Recomputes a result after some findings were accepted and only `leaks` and `undecided` remain. */
export function leaving(result: Result, leaks: Result['leaks'], undecided: Undecided[]): Result {
  const before = result.undecided ?? [];
  const hasChanged = leaks.length < result.leaks.length || undecided.length < before.length;
  if (!hasChanged || result.verdict === 'failed' || result.verdict === 'clean')
    return { ...result, leaks, ...(result.undecided && { undecided }) };
  const wasOfHolder = before.some(({ why }) => why === doubtOf(result));
  const doubt = wasOfHolder ? undecided[0]?.why : doubtOf(result);
  const isLeaking = result.verdict === 'leaking' && (leaks.length > 0 || result.leaks.length === 0);
  if (isLeaking) return settle({ ...result, leaks }, undecided, doubt);
  if (doubt || (result.verdict === 'inconclusive' && !wasOfHolder))
    return settle({ ...result, leaks, verdict: 'inconclusive' }, undecided, doubt);
  return settle({ ...result, leaks, verdict: 'clean', reason: 'Every leak found is accepted.' }, [], undefined);
}

function settle({ unjudged: _, undecided: _old, ...result }: Result, undecided: Undecided[], doubt?: string): Result {
  return {
    ...result,
    ...(undecided.length > 0 && { undecided }),
    ...(doubt && (result.verdict === 'leaking' ? { unjudged: doubt } : { reason: doubt })),
  };
}
