import { InputError } from '../portable/errors.js';
import type { Commit, Repository } from './repository.js';

const DEEPEN =
  'This is a shallow clone. Fetch the rest with "git fetch --unshallow", or "fetch-depth: 0" in GitHub Actions.';

/** Resolves both revisions, and checks that the history leads from the first to the second. */
export async function findEnds(
  repository: Repository,
  goodName: string,
  badName: string,
): Promise<{ good: Commit; bad: Commit }> {
  const isShallow = (await repository.git(['rev-parse', '--is-shallow-repository'])).trim() === 'true';
  const reject = (problem: string, advice: string): never => {
    throw new InputError('BAD_REVISION', `${problem} ${isShallow ? DEEPEN : advice}`);
  };
  const verify = async (name: string): Promise<string> =>
    name.startsWith('-') ? '' : (await repository.attempt(['rev-parse', '--verify', '--quiet', name])).stdout.trim();
  const resolve = async (name: string): Promise<string> => {
    // There are two steps because a revision such as `:/text` would take the suffix as part of its text.
    const object = await verify(name);
    const hash = /^[\da-f]+$/.test(object) && (await verify(`${object}^{commit}`));
    return hash || reject(`The repository has no commit "${name}".`, 'Give a hash, a tag or a branch.');
  };
  const [good, bad] = [await resolve(goodName), await resolve(badName)];
  if (good === bad) reject(`${goodName} and ${badName} are the same commit.`, 'Give an earlier commit as GOOD.');
  const leadsTo = async (from: string, to: string) =>
    (await repository.attempt(['merge-base', '--is-ancestor', from, to])).code === 0;
  if (!(await leadsTo(good, bad))) {
    const problem = `${goodName} is not an ancestor of ${badName}.`;
    if (await leadsTo(bad, good)) throw new InputError('BAD_REVISION', `${problem} Give the older commit first.`);
    reject(problem, `Try the commit that "git merge-base ${goodName} ${badName}" prints as GOOD.`);
  }
  if (isShallow && (await repository.lines(['rev-list', '--max-parents=0', bad, `^${good}`, '--'])).length > 0)
    reject(`Part of the history between ${goodName} and ${badName} is missing.`, '');
  return { good: await repository.commit(good), bad: await repository.commit(bad) };
}

export type Mark = 'good' | 'bad' | 'skipped';

/**
 * Narrows down the first bad commit. `test` is told how many commits may still be it. Resolves to those that are left,
 * oldest first: the last is bad, and any others were skipped.
 */
export async function narrow(
  repository: Repository,
  ends: { good: Commit; bad: Commit },
  test: (commit: Commit, suspects: number) => Promise<Mark>,
): Promise<Commit[]> {
  let bad = ends.bad.hash;
  const excluded = [`^${ends.good.hash}`];
  const skipped = new Set<string>();
  for (;;) {
    // The commits that halve the range best come first. Unlike --bisect, this ignores the user's refs/bisect/.
    const ranked = await repository.lines(['rev-list', '--bisect-all', bad, ...excluded, '--']);
    const suspects = ranked.map((line) => line.split(' ')[0]);
    const open = suspects.filter((hash) => hash !== bad && !skipped.has(hash));
    if (open.length === 0) break;
    // The neighbours of a broken commit are often broken too, so each skip moves the choice further from the middle.
    const skips = suspects.length - open.length - 1;
    const hash = open[Math.min(2 ** skips - 1, Math.floor(open.length / 2))];
    const mark = await test(await repository.commit(hash), suspects.length);
    if (mark === 'bad') bad = hash;
    else if (mark === 'good') excluded.push(`^${hash}`);
    else skipped.add(hash);
  }
  const left: Commit[] = [];
  for (const hash of await repository.lines(['rev-list', '--topo-order', '--reverse', bad, ...excluded, '--']))
    left.push(await repository.commit(hash));
  return left;
}
