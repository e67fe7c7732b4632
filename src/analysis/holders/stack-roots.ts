import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { type GivenRoot, giveRoots } from './given-roots.js';
import type { HolderTree } from './holder-tree.js';
import { isValue, Role, rolesOf } from './node-roles.js';

// A scan takes its snapshots between iterations, when none of the program is running. A script that writes its own
// snapshot is in the middle of a function, whose local variables are roots like any other.

/** The values and scopes that only running functions hold. */
export function localsOf(tree: HolderTree): NodeIndex[] {
  const { graph } = tree;
  const named = (name: string) => (node: NodeIndex) =>
    graph.children(node).filter((child) => graph.name(child) === name);
  const roles = rolesOf(graph);
  return named('(GC roots)')(0)
    .flatMap(named('(Stack roots)'))
    .flatMap((stack) => graph.children(stack))
    .filter(
      (node) => (isValue(roles[node]) || roles[node] === Role.scope) && tree.reaches(node) && tree.isEngineHeld(node),
    );
}

/** Makes later walks start at these nodes, so that what they hold counts as the program's. */
export function rootAtLocals(graph: HeapGraph, locals: NodeIndex[]): void {
  const rootOf = (node: NodeIndex): GivenRoot => ({
    ...(rolesOf(graph)[node] !== Role.scope && { name: 'local variable' }),
    locate: () => undefined,
  });
  giveRoots(graph, new Map(locals.map((node) => [node, rootOf(node)])));
}

/** Sums the sizes of local strings. A string that is appended to is a new node each time, with no stable holder. */
export function localTextBytes(graph: HeapGraph, locals: NodeIndex[]): number {
  const roles = rolesOf(graph);
  const seen = new Uint8Array(graph.nodeCount);
  let bytes = 0;
  for (let pending = [...locals], node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (roles[node] !== Role.primitive || seen[node]) continue;
    seen[node] = 1;
    bytes += graph.selfSize(node);
    pending.push(...graph.children(node));
  }
  return bytes;
}
