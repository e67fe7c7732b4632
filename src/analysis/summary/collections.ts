import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Collection } from '../../result/heap-report.js';
import { Role, rolesOf } from '../holders/node-roles.js';
import type { ClassTable } from './class-table.js';
import { Heaviest } from './group-sizes.js';
import { candidatesFor, type Listing } from './listing.js';
import { START_UP_BYTES } from './start-up.js';

/** A store of this size has about a hundred slots. */
const MIN_STORE_BYTES = 800;
/** An object with fewer properties is a prototype or an API such as `console`, and not a dictionary. */
const MIN_PROPERTIES = 100;
const STORE_EDGES = new Set<string | number>(['elements', 'table', 'properties']);

/** Finds the collections with the largest backing stores. Counting edges instead would miss collections of numbers. */
export function findCollections(table: ClassTable, listing: Listing): Collection[] {
  const { graph, tree } = listing.paths;
  const roles = rolesOf(graph);
  const stores = new Heaviest<NodeIndex>(candidatesFor(listing.length));
  for (let node = 1; node < graph.nodeCount; node++) {
    const bytes = graph.selfSize(node);
    if (bytes < MIN_STORE_BYTES || bytes <= stores.floor || roles[node] !== Role.engine || !tree.reaches(node))
      continue;
    const owner = tree.parent(node);
    if (roles[owner] !== Role.object || !STORE_EDGES.has(graph.edgeName(tree.edgeTo(node)))) continue;
    if (graph.edgeType(tree.edgeTo(node)) === 'internal') stores.add(node, bytes);
  }
  const ranked = stores.items.map((store) => ({ store, node: tree.parent(store), bytes: graph.selfSize(store) }));
  return listing.take(ranked, START_UP_BYTES.table, ({ store, node, bytes }) => {
    const kind = graph.edgeName(tree.edgeTo(store));
    const entries = countEntries(graph, node, store, kind);
    if (kind === 'properties' && entries < MIN_PROPERTIES && bytes < START_UP_BYTES.table) return undefined;
    return { className: table.nameOf(node), entries, storeBytes: bytes, retainedBytes: graph.retainedSize(node) };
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
