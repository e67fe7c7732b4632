import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { SourceLocation } from '../../portable/frame.js';
import type { Sources } from '../../sources/sources.js';
import type { Hop } from './holder-tree.js';
import { classOf, isValue, Role, rolesOf } from './node-roles.js';

/** A callback lies this many objects below its subscription at most. Further down it is somebody else's. */
const MAX_DEPTH = 6;
const MAX_NODES = 5000;

/** Where the user wrote this function, or the class of this object. Undefined when someone else did. */
export function usersDefinition(graph: HeapGraph, sources: Sources, node: NodeIndex): SourceLocation | undefined {
  const generated = graph.location(node);
  if (!generated?.file || /^Object$|Generator$/.test(classOf(graph, node))) return undefined;
  const location = sources.locate(generated);
  // A bundler's own modules are in its maps too, under made-up names.
  const isReal = location.line > 0 && !/^\[|^webpack\/|(^|\/)virtual:/.test(location.file);
  return isReal && sources.isUserFile(location.file) ? location : undefined;
}

/** The shortest way from an entry to a function or an instance of the user's, through nodes that leak with it. */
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
