// A program is judged in parts: each holder, native memory, each thread, its timers, what the teardown leaves. This is the
// one place where parts become a verdict, so that none of them can hide another.
import type { Result, Undecided } from './result.js';

/** What one more measurement of a program has found. */
export type Judged = Pick<Result, 'verdict' | 'rule' | 'reason' | 'unjudged' | 'leaks' | 'undecided'>;

/** What a part could not judge, in one sentence. */
const doubtOf = ({ verdict, reason, unjudged }: Judged): string | undefined =>
  verdict === 'inconclusive' ? reason : unjudged;

/** The worse verdict stands, with the findings and doubts of both. The reach stays only if both are clean. */
export function combine(result: Result, part: Judged): Result {
  if (result.verdict === 'failed' || part.verdict === 'clean') return result;
  const undecided = [...(result.undecided ?? []), ...(part.undecided ?? [])];
  const doubts = [result, part].flatMap((each) => doubtOf(each) ?? []);
  // One that is about a holder can be accepted, and the other would then be lost.
  const doubt = doubts.find((text) => !undecided.some(({ why }) => why === text)) ?? doubts[0];
  const { rule, reason } =
    [result, part].find(({ verdict }) => verdict === 'leaking') ?? (doubt === doubtOf(result) ? result : part);
  const { reach: _, ...rest } = result;
  const verdict = result.verdict === 'leaking' ? 'leaking' : part.verdict;
  return settle({ ...rest, verdict, rule, reason, leaks: [...result.leaks, ...part.leaks] }, undecided, doubt);
}

/** The result once some of its findings have been accepted, and only these are left. */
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
