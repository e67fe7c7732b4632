import type { NodeIndex } from '../../graph/heap-graph.js';
import type { ResourceTally } from '../inventory/inventory.js';
import type { Measurement, Suspect } from './suspects.js';

/** How many resources like these were open at each snapshot, and before that when sampling began. */
export function resourceCounts(series: Measurement[], { key }: ResourceTally): number[] {
  const counts = series.map(({ inventory }) => inventory?.resources.find((other) => other.key === key)?.count ?? 0);
  const { openBefore } = series[0];
  return openBefore ? [openBefore[key] ?? 0, ...counts] : counts;
}

/**
 * Gives each object group the growing resources that it holds, and adds a suspect for each other growing resource.
 * `nodes` has the nodes of each tally in the last snapshot.
 */
export function withResources(
  groups: Suspect[],
  series: Measurement[],
  nodes: NodeIndex[][],
  isGrowing: (counts: number[]) => boolean,
): Suspect[] {
  const tallies = series[series.length - 1].inventory?.resources ?? [];
  const growing = tallies.filter((tally) => isGrowing(resourceCounts(series, tally)));
  const tallyOf = new Map(growing.flatMap((tally) => nodes[tallies.indexOf(tally)].map((node) => [node, tally])));
  const holding = groups.map((group): Suspect => {
    const resources = [...new Set(group.members.flatMap((node) => tallyOf.get(node) ?? []))].sort(
      (a, b) => Number(a.accepted ?? false) - Number(b.accepted ?? false) || b.count - a.count,
    );
    return { ...group, keys: [...group.keys, ...resources.map(({ key }) => key)], resources };
  });
  const alone = growing
    .filter((tally) => !holding.some(({ resources }) => resources.includes(tally)))
    .map((tally): Suspect => {
      const amounts = resourceCounts(series, tally);
      const bytes = amounts.map(() => 0);
      return { keys: [tally.key], basis: 'resources', amounts, bytes, members: [], resources: [tally] };
    });
  return [...holding, ...alone];
}
