import path from 'node:path';
import type { Growth } from '../analysis/growth/growth.js';
import type { Suspect } from '../analysis/growth/suspects.js';
import { ignoreLeaks } from '../project/ignore.js';
import type { Result } from '../result/result.js';
import type { LeakFilter } from './run-memlab.js';

export interface Candidate {
  growth: Growth;
  suspect: Suspect;
}

/**
 * Returns the candidates in which the filter calls at least one node a leak. `file` is their last snapshot. A resource
 * that is only counted has no nodes to ask about, so it is always returned.
 */
export async function selectCandidates<T extends Candidate>(
  candidates: T[],
  filter: LeakFilter,
  file: string,
): Promise<T[]> {
  const idsOf = ({ growth, suspect }: T) => suspect.members.map((node) => growth.holders.graph.id(node));
  const selected = await filter.select(file, candidates.flatMap(idsOf));
  return candidates.filter((each) => each.suspect.members.length === 0 || idsOf(each).some((id) => selected.has(id)));
}

/** Moves a finding to `ignored` if the filter selected none of its candidates. */
export function ignoreUnselected(result: Result, all: Candidate[], selected: Candidate[], filter: LeakFilter): Result {
  const rejected = all.filter((candidate) => !selected.includes(candidate));
  if (rejected.length === 0) return result;
  const fingerprints = (candidates: Candidate[]) =>
    new Set(candidates.map(({ growth, suspect }) => growth.explain(suspect).fingerprint));
  const [dropped, kept] = [fingerprints(rejected), fingerprints(selected)];
  const reason = `${path.basename(filter.file)} calls none of its objects a leak`;
  return ignoreLeaks(result, 'filter', ({ fingerprint }) =>
    dropped.has(fingerprint) && !kept.has(fingerprint) ? reason : undefined,
  );
}
