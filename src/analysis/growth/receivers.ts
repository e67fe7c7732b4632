import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { FieldName } from '../../runtime/writes/growing-field.js';
import type { HolderTree } from '../holders/holder-tree.js';
import { classOf, isValue, Role, rolesOf } from '../holders/node-roles.js';
import type { GroupShape } from './group-shape.js';
import { gainOf, type Suspect } from './suspects.js';
import { hasListeners } from './written-suspects.js';

/** An object that the program writes to in order to add an entry to an object group. */
export interface ReceiverNode {
  node: NodeIndex;
  /** For a Map, a Set, an array or a dictionary: how many of the group's nodes it has. */
  entries?: number;
  /** For an EventTarget whose listeners were counted. */
  hasListeners?: boolean;
  /** For the owner of a linked list or a string whose length was measured. */
  field?: FieldName;
  /** How many entries or listeners it was seen to gain, if writes were watched. */
  gained?: number;
  /** For any other object: the property that is set to the newest entry. */
  property?: string;
}

/** The number is small because finding each container in the live process takes a walk over its heap. */
const MAX_CONTAINERS = 4;
/** Up to this many containers that together have this share of the entries are watched, if the walks fit `nodes`. */
const SPREAD = { share: 0.9, containers: 100, nodes: 30e6 };
/** An EventTarget keeps its listeners this many objects below itself. */
const LISTENER_DEPTH = 3;

/** The nearest value above a node. */
export function ownerOf(tree: HolderTree, node: NodeIndex): NodeIndex {
  const roles = rolesOf(tree.graph);
  let owner = tree.parent(node);
  while (owner !== 0 && !isValue(roles[owner])) owner = tree.parent(owner);
  return owner;
}

export function isContainer(graph: HeapGraph, node: NodeIndex): boolean {
  if (rolesOf(graph)[node] !== Role.object || /Weak|^Timers?List$|^Timeout$/.test(graph.name(node))) return false;
  return (
    graph.child(node, 'table') !== undefined ||
    /^(Array|Object)$/.test(classOf(graph, node)) ||
    graph.child(node, 'properties') !== undefined
  );
}

/** The containers that a suspect was seen to grow in, and any other that has a good part of its entries. */
export function receiversOf(
  tree: HolderTree,
  { members, containers = [] }: Suspect,
  shape: GroupShape,
): ReceiverNode[] {
  const found = findReceivers(tree, members, shape);
  if (containers.length === 0) return found;
  const seen = containers.map(({ node, sizes, field }): ReceiverNode => {
    const gained = gainOf(sizes);
    if (field) return { node, gained, field, property: field.key };
    return hasListeners(tree.graph, node) ? { node, gained, hasListeners: true } : { node, gained, entries: gained };
  });
  const others = found.filter(
    ({ node, entries }) => entries !== undefined && !seen.some((other) => other.node === node),
  );
  const rank = ({ node, entries }: ReceiverNode): number =>
    entries === undefined ? 2 : Number(node !== found[0]?.node);
  return [...seen, ...others].sort((a, b) => rank(a) - rank(b));
}

/** Every container that has a good part of a group's entries, or else the one object that they are added to. */
function findReceivers(tree: HolderTree, members: readonly NodeIndex[], shape: GroupShape): ReceiverNode[] {
  const { graph } = tree;
  const [head] = shape.heads;
  const base = graph.child(graph.child(head, '__proto__') ?? head, '__proto__');
  const isBuiltIn = (node: NodeIndex): boolean => /^(Array|Map|Set|Object)$/.test(classOf(graph, node));
  const extendsOne = base !== undefined && /^(Array|Map|Set)$/.test(graph.name(base));
  if (!shape.many && (isBuiltIn(head) || extendsOne)) return [{ node: head, entries: 0 }];
  const containers = shape.many ? findContainers(tree, members, shape) : [];
  if (containers.length > 0) return containers;

  const isMember = new Set(members);
  let top = head;
  while (isMember.has(tree.parent(top))) top = tree.parent(top);
  const owner = ownerOf(tree, top);
  // New listeners hang from the older ones in their list.
  let list = owner;
  while (list !== 0 && graph.name(list) === 'Listener') list = ownerOf(tree, list);
  for (let node = list, depth = 0; node !== 0 && depth < LISTENER_DEPTH; node = ownerOf(tree, node), depth++) {
    const isTarget = graph.child(node, '<symbol kEvents>') ?? graph.child(node, '<symbol events>');
    if (isTarget !== undefined || (depth === 0 && graph.name(node) === 'Promise')) return [{ node }];
  }
  const edge = tree.edgeTo(top);
  const isField = tree.parent(top) === owner && graph.edgeType(edge) === 'property' && graph.name(top) !== 'Timeout';
  return isField ? [{ node: owner, property: String(graph.edgeName(edge)) }] : [];
}

function findContainers(tree: HolderTree, members: readonly NodeIndex[], { heads }: GroupShape): ReceiverNode[] {
  const { graph } = tree;
  const roles = rolesOf(graph);
  const counts = new Map<NodeIndex, { entries: number; last: NodeIndex }>();
  for (const node of members) {
    if (!isValue(roles[node])) continue;
    for (let at = graph.firstRetainer(node); at < graph.endRetainer(node); at++) {
      const retainer = graph.retainerNode(at);
      if (!tree.reaches(retainer) || !graph.retains(graph.retainerEdge(at))) continue;
      // An array refers to each element twice: directly, and through its table.
      const owner = graph.type(retainer) === 'array' ? tree.parent(retainer) : retainer;
      const count = counts.get(owner);
      if (!count) counts.set(owner, { entries: 1, last: node });
      else if (count.last !== node) [count.entries, count.last] = [count.entries + 1, node];
    }
  }
  const [isMember, isHead] = [new Set(members), new Set(heads)];
  const first = ownerOf(tree, heads[0]);
  const isInEntry = (node: NodeIndex): boolean => {
    let at = node;
    while (isMember.has(at) && !isHead.has(at)) at = tree.parent(at);
    return isHead.has(at);
  };
  const all = [...counts]
    .filter(([node, { entries }]) => entries >= 3 && isContainer(graph, node) && !isInEntry(node))
    .map(([node, { entries }]) => ({ node, entries }))
    .sort((a, b) => Number(b.node === first) - Number(a.node === first) || b.entries - a.entries);
  const large = all.filter(({ entries }) => entries >= heads.length / 4);
  if (large.length > 0) return large.slice(0, MAX_CONTAINERS);
  // Entries may be spread over containers that were there before them, one for each route or shard.
  const firstId = heads.reduce((least, head) => Math.min(least, graph.id(head)), Number.POSITIVE_INFINITY);
  const standing = all.filter(({ node }) => graph.id(node) < firstId).sort((a, b) => b.entries - a.entries);
  const isSpread = standing.reduce((sum, { entries }) => sum + entries, 0) >= heads.length * SPREAD.share;
  return isSpread && standing.length <= Math.min(SPREAD.containers, SPREAD.nodes / graph.nodeCount) ? standing : [];
}
