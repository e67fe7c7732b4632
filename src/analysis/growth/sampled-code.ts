import type { NodeIndex } from '../../graph/heap-graph.js';
import type { HolderTree } from '../holders/holder-tree.js';
import { Role, rolesOf } from '../holders/node-roles.js';

/** The sampled bytes of the source and code of the member functions. Functions made at run time have their own. */
export function codeBytesOf(
  tree: HolderTree,
  members: readonly NodeIndex[],
  weights: ReadonlyMap<NodeIndex, number>,
): number {
  const { graph } = tree;
  const roles = rolesOf(graph);
  const isCode = (node: NodeIndex): boolean =>
    tree.isEngineHeld(node) && (roles[node] === Role.engine || roles[node] === Role.primitive);
  const reached = new Set(members.filter((node) => roles[node] === Role.function));
  let bytes = 0;
  for (const node of reached) {
    for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++) {
      const target = graph.edgeTarget(edge);
      if (!graph.retains(edge) || !isCode(target) || reached.has(target)) continue;
      reached.add(target);
      bytes += weights.get(target) ?? 0;
    }
  }
  return bytes;
}
