import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Collection } from '../heap-report.js';
import type { HolderPaths } from '../holder-paths.js';
import { Role, rolesOf } from '../node-roles.js';
import type { ClassTable } from './class-table.js';
import { Heaviest } from './group-sizes.js';

/** About a hundred slots. */
const MIN_STORE_BYTES = 800;
const STORE_EDGES = new Set<string | number>(['elements', 'table', 'properties']);

/** The arrays, maps, sets and dictionaries with the largest stores. Unlike a count of edges, that sees numbers too. */
export function findCollections(table: ClassTable, paths: HolderPaths, limit: number): Collection[] {
  const { graph, tree } = paths;
  const roles = rolesOf(graph);
  const stores = new Heaviest<NodeIndex>(limit);
  for (let node = 1; node < graph.nodeCount; node++) {
    const bytes = graph.selfSize(node);
    if (bytes < MIN_STORE_BYTES || bytes <= stores.floor || roles[node] !== Role.engine || !tree.reaches(node))
      continue;
    const owner = tree.parent(node);
    if (roles[owner] !== Role.object || !STORE_EDGES.has(graph.edgeName(tree.edgeTo(node)))) continue;
    if (graph.edgeType(tree.edgeTo(node)) === 'internal') stores.add(node, bytes);
  }
  return stores.items.map((store) => {
    const owner = tree.parent(store);
    return {
      id: graph.id(owner),
      className: table.nameOf(owner),
      entries: countEntries(graph, owner, store, graph.edgeName(tree.edgeTo(store))),
      storeBytes: graph.selfSize(store),
      retainedBytes: graph.retainedSize(owner),
      holder: paths.pathTo(owner),
    };
  });
}

function countEntries(graph: HeapGraph, owner: NodeIndex, store: NodeIndex, kind: string | number): number {
  let entries = 0;
  if (kind !== 'table') {
    const wanted = kind === 'elements' ? 'element' : 'property';
    for (let edge = graph.firstEdge(owner); edge < graph.endEdge(owner); edge++) {
      if (graph.edgeType(edge) === wanted && (wanted === 'element' || graph.edgeName(edge) !== '__proto__')) entries++;
    }
    return entries;
  }
  // A table's edges are named after their slots. A Map or Set ends each entry with a slot that holds a number, and so
  // has no edge. A weak table has its keys in the odd slots, or in Chromium only an edge for each pair.
  let previous = Number.NaN;
  let weakKeys = 0;
  let pairs = 0;
  for (let edge = graph.firstEdge(store); edge < graph.endEdge(store); edge++) {
    const slot = graph.edgeNumber(edge);
    if (graph.edgeType(edge) === 'weak') weakKeys += Number(slot % 2 === 1);
    else if (!graph.retains(edge)) pairs++;
    else if (slot >= 0 && slot !== previous + 1) entries++;
    previous = slot;
  }
  return Math.max(entries, weakKeys, pairs);
}
