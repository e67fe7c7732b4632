import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { SourceLocation } from '../../portable/frame.js';
import type { Sources } from '../../sources/sources.js';
import type { Hop } from './holder-tree.js';
import { classOf, isValue, Role, rolesOf } from './node-roles.js';

/** A callback is at most this many objects below its subscription. A deeper function belongs to something else. */
const MAX_DEPTH = 6;
const MAX_NODES = 5000;

/** Returns where this function, or this object's class, is defined, provided that it is in the user's code. */
export function usersDefinition(graph: HeapGraph, sources: Sources, node: NodeIndex): SourceLocation | undefined {
  const generated = graph.location(node);
  if (!generated?.file || /^Object$|Generator$/.test(classOf(graph, node))) return undefined;
  const location = sources.locate(generated);
  // A bundler's source maps also list its own modules, under made-up names.
  const isReal = location.line > 0 && !/^\[|^webpack\/|(^|\/)virtual:/.test(location.file);
  return isReal && sources.isUserFile(location.file) ? location : undefined;
}

/** Finds the shortest path from an entry to one of the user's functions or instances, through leaking nodes only. */
export function wayToUsersCode(
  graph: HeapGraph,
  sources: Sources,
  entry: NodeIndex,
  leaks: (node: NodeIndex) => boolean,
): Hop[] | undefined {
  const roles = rolesOf(graph);
  const ways = new Map<NodeIndex, Hop[]>([[entry, []]]);
  for (const [from, way] of ways) {
    if (isValue(roles[from]) && usersDefinition(graph, sources, from)) return way;
    if (ways.size > MAX_NODES || way.filter(({ to }) => isValue(roles[to])).length >= MAX_DEPTH) continue;
    for (let edge = graph.firstEdge(from); edge < graph.endEdge(from); edge++) {
      const to = graph.edgeTarget(edge);
      const isPlain = roles[to] !== Role.engine || graph.type(to) === 'array';
      if (isPlain && !ways.has(to) && graph.retains(edge) && leaks(to)) ways.set(to, [...way, { from, edge, to }]);
    }
  }
  return undefined;
}
