import type { NodeId } from '../../graph/heap-graph.js';
import { suggest } from '../../input/suggest.js';
import { InputError } from '../../portable/errors.js';
import type { ClassSummary, WhyAlive } from '../../result/heap-report.js';
import type { Holders } from '../holders/holders.js';
import { allocationSite } from '../sites/allocation-site.js';
import type { ClassTable } from './class-table.js';
import { evenSample } from './group-sizes.js';

/** The search for holders keeps a Map entry for each node and each of its ancestors. This many take about a second. */
const MAX_EXPLAINED = 250_000;
/** Each class costs several graph walks. More classes share a name only if it is `Object` or made in a loop. */
const MAX_NAMESAKES = 10;

export function whyClassIsAlive(
  name: string,
  table: ClassTable,
  summaries: ClassSummary[],
  holders: Holders,
): WhyAlive[] {
  const ids = [...summaries.keys()].filter((id) => id > 0 && [name, `(${name})`].includes(summaries[id].name));
  if (ids.length === 0) {
    const guess = suggest(name, [...new Set(summaries.map((summary) => summary.name))]);
    throw new InputError('NO_SUCH_CLASS', `The snapshot has no instance of a class named "${name}".${guess}`);
  }
  return ids
    .sort((a, b) => summaries[b].retainedBytes - summaries[a].retainedBytes)
    .slice(0, MAX_NAMESAKES)
    .map((id) => {
      const { name: className, location, count, retainedBytes } = summaries[id];
      return { className, location, count, retainedBytes, ...explain(table.nodesOf(id), holders) };
    });
}

export function whyNodeIsAlive(id: NodeId, table: ClassTable, holders: Holders, showText: boolean): WhyAlive {
  const { graph, sources } = holders;
  const node = graph.nodeById(id);
  if (node === undefined) {
    const message = `The snapshot has no node with the id ${id}. Ids hold only within one process.`;
    throw new InputError('NO_SUCH_NODE', message);
  }
  const location = graph.location(node);
  return {
    className: table.nameOf(node),
    location: location && sources.locate(location),
    id,
    ...(showText && graph.type(node) === 'string' && { text: graph.name(node) }),
    count: 1,
    retainedBytes: graph.retainedSize(node),
    ...explain(Int32Array.of(node), holders),
  };
}

function explain(all: Int32Array, holders: Holders): Pick<WhyAlive, 'holders' | 'cycle' | 'createdAt'> {
  const nodes = evenSample(all, MAX_EXPLAINED).filter((node) => node !== 0);
  const { holders: found, cycle } = holders.explain(nodes);
  // What removing a reference frees is known only for the nodes that were explained.
  if (nodes.length < all.length) for (const holder of found) holder.freesBytes = undefined;
  return {
    holders: found,
    cycle,
    createdAt: allocationSite(holders.graph, holders.sources, {
      nodes: nodes,
      alone: false,
      className: holders.names.classOf(nodes[0]),
    }),
  };
}
