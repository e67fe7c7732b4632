import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { DetachedTrees } from '../../result/heap-report.js';
import { ATTACHED, DETACHED, DOM_NODE, isDomNode } from '../page/dom-trees.js';
import type { ClassTable } from './class-table.js';
import { retainedByGroup } from './group-sizes.js';
import type { Listing } from './listing.js';

/** DOM trees outside any document, grouped by the way in which they are held. */
export function findDetachedTrees(table: ClassTable, listing: Listing): DetachedTrees[] {
  const { graph, tree, signatures } = listing.paths;
  const { detachedness } = graph.snapshot.nodes;
  const namedDetached = table.classes.map(({ name }) => name.startsWith('Detached '));
  const marked = namedDetached.includes(true) || table.classes.some(({ name }) => DOM_NODE.test(name));
  if (!marked) return [];

  const groupOf = new Int32Array(graph.nodeCount);
  const groups = new Map<string, { number: number; node: NodeIndex; count: number; domNodes: number }>();
  // In this order, the first node visited in each DOM tree is the one through which the tree is held.
  for (const node of tree.order) {
    if (groupOf[node] !== 0 || (detachedness[node] !== DETACHED && !namedDetached[table.ofNode[node]])) continue;
    if (!isDomNode(graph, node)) continue;
    const key = `${signatures.of(node)} ${table.ofNode[node]}`;
    const group = groups.get(key) ?? { number: groups.size + 1, node, count: 0, domNodes: 0 };
    groups.set(key, group);
    group.count++;
    // Only nodes that JavaScript has touched are marked. The rest of the tree is the DOM that such a node reaches.
    group.domNodes += flood(
      graph,
      node,
      groupOf,
      group.number,
      (next) => detachedness[next] !== ATTACHED && isDomNode(graph, next),
    );
  }
  const retained = retainedByGroup(graph, groupOf, groups.size + 1);
  const ranked = Array.from(groups.values(), (group) => ({ ...group, bytes: retained[group.number] }));
  ranked.sort((a, b) => b.bytes - a.bytes);
  return listing.take(ranked, 0, ({ node, count, domNodes, bytes }) => ({
    className: table.nameOf(node).replace(/^Detached /, ''),
    count,
    domNodes,
    retainedBytes: bytes,
  }));
}

function flood(
  graph: HeapGraph,
  start: NodeIndex,
  marks: Int32Array,
  mark: number,
  within: (node: NodeIndex) => boolean,
): number {
  const found = [start];
  marks[start] = mark;
  for (const node of found) {
    for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++) {
      const next = graph.edgeTarget(edge);
      // A property that a script has put on an element leads out of its tree.
      if (marks[next] !== 0 || graph.edgeType(edge) === 'property' || !graph.retains(edge) || !within(next)) continue;
      marks[next] = mark;
      found.push(next);
    }
  }
  return found.length;
}
