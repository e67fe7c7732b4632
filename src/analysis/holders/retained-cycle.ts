import { shortestCycle, stronglyConnectedComponents } from '../../graph/cycles.js';
import type { NodeIndex } from '../../graph/heap-graph.js';
import type { Step } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import type { Hop } from './holder-tree.js';
import { Role, rolesOf } from './node-roles.js';
import { toSteps } from './path-steps.js';
import type { References } from './references.js';
import { WrittenNames } from './written-names.js';

/** How many nodes around one leaked object to search. Its cycles are short, and its siblings have the same ones. */
const MAX_NEIGHBOURS = 5000;

/** Finds the shortest cycle through a leaked object, or else through another leaked object that it holds. */
export function findCycle(
  references: References,
  sources: Sources,
  leaked: NodeIndex,
  isLeaked: (node: NodeIndex) => boolean,
): Step[] | undefined {
  const { graph } = references;
  const roles = rolesOf(graph);
  const near = new Set([leaked]);
  for (const node of near) {
    for (let edge = graph.firstEdge(node); edge < graph.endEdge(node) && near.size < MAX_NEIGHBOURS; edge++) {
      const to = graph.edgeTarget(edge);
      const type = graph.type(to);
      if (isLeaked(to) && graph.retains(edge) && type !== 'code' && type !== 'object shape') near.add(to);
    }
  }
  const componentOf = new Map<NodeIndex, Set<NodeIndex>>();
  for (const nodes of stronglyConnectedComponents(graph, [...near])) {
    const component = new Set<NodeIndex>(nodes);
    for (const node of nodes) componentOf.set(node, component);
  }
  const tried = new Set<Set<NodeIndex>>();
  for (const start of near) {
    const component = componentOf.get(start);
    if (!component || roles[start] !== Role.object || tried.has(component)) continue;
    tried.add(component);
    const edges = shortestCycle(graph, start, (node) => component.has(node));
    if (!edges) continue;
    const hops = edges.map(
      (edge, at): Hop => ({
        from: at === 0 ? start : graph.edgeTarget(edges[at - 1]),
        edge,
        to: graph.edgeTarget(edge),
      }),
    );
    const className = new WrittenNames(references, sources).classOf(start);
    const steps = toSteps(references, sources, { kind: 'start', text: className, className }, hops);
    if (!isRuntimes(references, hops, steps)) return steps;
  }
  return undefined;
}

/** Node and V8 link their timers, listeners and prototypes in loops of their own, which the user cannot change. */
function isRuntimes({ graph }: References, hops: Hop[], steps: Step[]): boolean {
  if (steps.length < 2 || steps.some(({ text }) => /^(\.constructor|\.prototype|timer|native reference)$/.test(text))) {
    return true;
  }
  const files = hops.map(({ to }) => graph.location(to)?.file).filter((file) => file !== undefined);
  return files.length > 0
    ? files.every((file) => file.startsWith('node:'))
    : steps.some(({ kind }) => kind === 'internal');
}
