// A guess at which suspects the experiments will find a limit in. A wrong guess changes only how a scan goes on.
import type { Frame } from '../../portable/frame.js';
import { namesLimitIn } from '../../sources/limits-in-code.js';
import type { Sources } from '../../sources/sources.js';
import type { Named } from '../named.js';
import { codeAround } from './signs.js';
import { hasSweeper, type Target, toTargets } from './targets.js';

/** This many of the stacks whose allocations stayed stand in for writes that no wrapper saw. */
const ALLOCATING_STACKS = 3;

/** Whether the code around one of these stacks takes entries out and names a limit. */
export const namesLimit = (sources: Sources, stacks: (readonly Frame[])[]): boolean =>
  codeAround(sources, stacks).some(namesLimitIn);

/** Returns the suspects whose entries were seen to go, that have a sweeper, or whose code names a limit. */
export function likelyBounded(all: Named[]): Named[] {
  const isLikely = (target: Target): boolean => {
    const { suspect, facts, growth } = target.named;
    const allocating = facts.hasContainer
      ? (growth.series[0].allocations?.stacks.slice(0, ALLOCATING_STACKS) ?? [])
      : [];
    const stacks = (suspect.containers?.length ? suspect.containers : allocating).map(({ stack }) => stack);
    return facts.turnedOver || hasSweeper(target) || namesLimit(growth.sources, stacks);
  };
  return toTargets(all, all)
    .filter(isLikely)
    .map(({ named }) => named);
}
