import type { NodeIndex } from '../../graph/heap-graph.js';
import type { Sources } from '../../sources/sources.js';
import type { Hop } from '../holders/holder-tree.js';
import { isValue, Role, rolesOf } from '../holders/node-roles.js';
import type { References } from '../holders/references.js';
import { usersDefinition } from '../holders/users-code.js';
import { Native } from './blink-nodes.js';

/** The callback, or the DOM that it keeps, is at most this many objects below the start of a search. */
const MAX_DEPTH = 5;
const MAX_NODES = 5000;

/**
 * When the browser holds a callback or an observer, extends its path to the user's own function and from there to the
 * removed DOM that it keeps. Returns undefined for any other holder. `cut` is the marked hop.
 */
export function pathFromBrowser(
  { sources, references }: { sources: Sources; references: References },
  path: Hop[],
  cut: number,
  leaks: ReadonlySet<NodeIndex>,
): Hop[] | undefined {
  const { graph, blink } = references;
  if (!blink || cut < 1 || blink.kinds[path[cut].from] !== Native.internal || blink.isDom(path[cut].to)) return;
  const roles = rolesOf(graph);
  const wayTo = (start: NodeIndex, isEnd: (node: NodeIndex) => boolean): Hop[] | undefined => {
    const ways = new Map<NodeIndex, Hop[]>([[start, []]]);
    for (const [from, way] of ways) {
      if (isEnd(from)) return way;
      if (ways.size > MAX_NODES || way.filter(({ to }) => isValue(roles[to])).length >= MAX_DEPTH) continue;
      for (let edge = graph.firstEdge(from); edge < graph.endEdge(from) && !blink.isDom(from); edge++) {
        const to = graph.edgeTarget(edge);
        if (!ways.has(to) && graph.retains(edge) && leaks.has(to)) ways.set(to, [...way, { from, edge, to }]);
      }
    }
    return undefined;
  };
  const entry = path[cut].to;
  const isFunction = (node: NodeIndex): boolean => roles[node] === Role.function;
  const toCode =
    wayTo(entry, (node) => isFunction(node) && !!usersDefinition(graph, sources, node)) ?? wayTo(entry, isFunction);
  const code = toCode?.at(-1)?.to ?? entry;
  const isRemoved = (node: NodeIndex): boolean =>
    blink.kinds[node] === Native.detached || graph.name(node) === 'Window';
  const onward = [...(toCode ?? []), ...(wayTo(code, isRemoved) ?? [])];
  if (onward.length > 0 || !isFunction(entry)) return [...path.slice(0, cut + 1), ...onward];
  // A function gets its own step only when the path continues from it, so add a hop to its hidden class.
  for (let edge = graph.firstEdge(entry); edge < graph.endEdge(entry); edge++) {
    if (graph.edgeName(edge) === 'map') onward.push({ from: entry, edge, to: graph.edgeTarget(edge) });
  }
  return [...path.slice(0, cut + 1), ...onward];
}

/** Returns a path's subject: its last node or, in a page, the user's leaked callback, even if DOM follows it. */
export function pathEnd(
  { sources, references: { graph, blink } }: { sources: Sources; references: References },
  path: readonly Hop[],
  leaks: ReadonlySet<NodeIndex>,
): NodeIndex | undefined {
  const isCallback = ({ to }: Hop): boolean =>
    leaks.has(to) && graph.type(to) === 'closure' && !!usersDefinition(graph, sources, to);
  return ((blink && path.findLast(isCallback)) || path.at(-1))?.to;
}
