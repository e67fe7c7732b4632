import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { Role, rolesOf } from '../holders/node-roles.js';
import type { Inventory } from './inventory.js';

/** The nodes of each entry of an inventory's lists. An object that died before the snapshot has none. */
export interface InventoryNodes {
  instances: NodeIndex[][];
  resources: NodeIndex[][];
  wasm: NodeIndex[][];
}

export function locateInventory(graph: HeapGraph, inventory: Inventory | undefined): InventoryNodes {
  const byId = (inventory?.ids ?? []).map((ids) => ids.flatMap((id) => graph.nodeById(id) ?? []));
  const groups = inventory?.probe === undefined ? byId : readProbe(graph, inventory.probe);
  let next = 0;
  const take = (list: readonly unknown[] = []): NodeIndex[][] => list.map(() => groups[next++] ?? []);
  return { instances: take(inventory?.instances), resources: take(inventory?.resources), wasm: take(inventory?.wasm) };
}

function readProbe(graph: HeapGraph, token: string): NodeIndex[][] {
  const roles = rolesOf(graph);
  for (let node = 0 as NodeIndex; node < graph.nodeCount; node++) {
    if (roles[node] !== Role.own || graph.name(node) !== 'LeakhoundProbe') continue;
    const [name, groups] = [graph.child(node, 'token'), graph.child(node, 'groups')];
    if (name === undefined || groups === undefined || graph.name(name) !== token) continue;
    return elementsOf(graph, groups).map((group) =>
      elementsOf(graph, group).flatMap((ref) => graph.child(ref, 'target') ?? []),
    );
  }
  throw new Error('The snapshot lacks the list of tracked objects that was put in it.');
}

function elementsOf(graph: HeapGraph, array: NodeIndex): NodeIndex[] {
  const elements: NodeIndex[] = [];
  for (let edge = graph.firstEdge(array); edge < graph.endEdge(array); edge++) {
    if (graph.edgeType(edge) === 'element') elements[Number(graph.edgeName(edge))] = graph.edgeTarget(edge);
  }
  return elements;
}
