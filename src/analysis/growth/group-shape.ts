import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { groupBy } from '../../portable/group-by.js';
import { classOf, isValue, Role, rolesOf } from '../holders/node-roles.js';
import type { Signatures } from '../holders/signatures.js';

export interface GroupShape {
  /** The entries: the topmost objects of which there are many. The reference to remove leads to these. */
  heads: NodeIndex[];
  /** What a user would say is leaking: the entries, or instances of a class that each of them holds. */
  subjects: NodeIndex[];
  /** How many entries there are. More than the heads when a list is reached from both of its ends. */
  entries: number;
  /** False if no objects accumulate, and the one head is a value that grows in place. */
  many: boolean;
}

/** A class further than this below an entry is the entry's payload, and a poor name for it. */
const MAX_SUBJECT_DEPTH = 6;
/** A class does not name the entry if it holds less than this share of the entry's bytes. */
const SUBJECT_SHARE = 0.08;

/**
 * `members` must be reachable in the signatures' tree. `many` is the fewest objects that count as accumulating.
 * `preferred` selects the objects to name the group after if its entries hold any, namely tracked instances.
 * `accumulates` can rule out a kind of objects as the entries.
 */
export function shapeOf(
  signatures: Signatures,
  members: readonly NodeIndex[],
  many: number,
  preferred: (node: NodeIndex) => boolean,
  accumulates: (nodes: NodeIndex[]) => boolean = () => true,
): GroupShape | undefined {
  const { tree } = signatures;
  const { graph } = tree;
  const roles = rolesOf(graph);
  const weights = new Float64Array(graph.nodeCount).fill(-1);
  for (const node of members) weights[node] = graph.selfSize(node);
  const ordered = Array.from(tree.order.filter((node) => weights[node] >= 0)) as NodeIndex[];
  for (const node of ordered.toReversed())
    if (weights[tree.parent(node)] >= 0) weights[tree.parent(node)] += weights[node];

  const values = ordered.filter(
    (node) =>
      isValue(roles[node]) &&
      tree.isEngineHeld(node) === tree.isEngineHeld(ordered[0]) &&
      roles[tree.parent(node)] !== Role.primitive &&
      graph.name(node) !== 'TimersList',
  );
  const kinds = [...groupBy(values, (node) => `${signatures.of(node)} ${classOf(graph, node)}`).values()];
  const kindOf = new Int32Array(graph.nodeCount).fill(-1);
  for (const [kind, nodes] of kinds.entries())
    if (nodes.length >= many && accumulates(nodes)) for (const node of nodes) kindOf[node] = kind;

  const below = new Uint8Array(graph.nodeCount);
  const topWeights = kinds.map(() => 0);
  const firstTops: NodeIndex[] = [];
  for (const node of ordered) {
    const parent = tree.parent(node);
    below[node] = below[parent] || Number(kindOf[parent] >= 0);
    if (kindOf[node] < 0 || below[node]) continue;
    // A Map has as many keys as values, and it is the values that someone would look for.
    topWeights[kindOf[node]] += roles[node] === Role.primitive ? weights[node] / 4 : weights[node];
    firstTops[kindOf[node]] ??= node;
  }
  const top = topWeights.reduce((best, weight, kind) => (weight > topWeights[best] ? kind : best), 0);
  if (!topWeights[top]) {
    if (ordered.length === 0) return undefined;
    let grown = ordered.reduce((a, b) => (graph.selfSize(b) > graph.selfSize(a) ? b : a));
    const largest = ordered.reduce((a, b) => (weights[b] > weights[a] ? b : a));
    if (roles[largest] === Role.primitive) grown = largest;
    while (
      grown !== 0 &&
      (!isValue(roles[grown]) || graph.type(grown) === 'number' || roles[tree.parent(grown)] === Role.primitive)
    )
      grown = tree.parent(grown);
    if (classOf(graph, grown) === 'ArrayBuffer' && graph.edgeName(tree.edgeTo(grown)) === 'buffer')
      grown = tree.parent(grown);
    // What grows under a function or a regular expression is its compiled code.
    return grown === 0 || roles[grown] === Role.function || graph.type(grown) === 'regexp'
      ? undefined
      : { heads: [grown], subjects: [grown], entries: 1, many: false };
  }

  const heads = kinds[top];
  // Each entry's weight without the entries that hang from it, as in a chain.
  const own = new Float64Array(graph.nodeCount);
  for (const node of ordered.toReversed()) {
    own[node] += graph.selfSize(node);
    if (kindOf[node] !== top) own[tree.parent(node)] += own[node];
  }
  const depths = new Int32Array(graph.nodeCount).fill(-1);
  for (const node of ordered) {
    const above = depths[tree.parent(node)];
    if (kindOf[node] === top) depths[node] = 0;
    else if (above >= 0) depths[node] = above + Number(isValue(roles[node]));
  }
  const held = kinds
    .map((nodes) => nodes.filter((node) => depths[node] >= 0))
    .filter((nodes) => nodes.length >= many)
    .sort(
      (a, b) =>
        depths[a[0]] - depths[b[0]] || b.length - a.length || (classOf(graph, a[0]) < classOf(graph, b[0]) ? -1 : 1),
    );
  const entryBytes = heads.reduce((sum, head) => sum + own[head], 0);
  const namesEntry = (nodes: NodeIndex[]): boolean =>
    nodes.length >= heads.length / 3 &&
    depths[nodes[0]] <= MAX_SUBJECT_DEPTH &&
    (depths[nodes[0]] === 0 || nodes.reduce((sum, node) => sum + own[node], 0) >= entryBytes * SUBJECT_SHARE);
  const subjects =
    held.find((nodes) => preferred(nodes[nodes.length - 1])) ??
    held.find((nodes) => namesEntry(nodes) && isDeclared(graph, nodes[0])) ??
    held.find(
      (nodes) => nodes.length >= heads.length / 3 && depths[nodes[0]] <= 1 && isCallbackOf(graph, heads[0], nodes[0]),
    );
  const isLinkLike = ([node]: NodeIndex[]): boolean =>
    signatures.endsInLink(signatures.of(node)) && graph.child(node, 'map') === graph.child(heads[0], 'map');
  const entries = isLinkLike(heads)
    ? kinds.filter(isLinkLike).reduce((sum, nodes) => sum + nodes.length, 0)
    : heads.length;
  return { heads, subjects: subjects ?? heads, entries, many: true };
}

/** Whether the node is an instance of a class that the program or one of its packages declares. */
export function isDeclared(graph: HeapGraph, node: NodeIndex): boolean {
  const file = rolesOf(graph)[node] === Role.object ? graph.location(node)?.file : undefined;
  return file !== undefined && !file.startsWith('node:') && !/^(Object|.*Generator)$/.test(classOf(graph, node));
}

/** Node wraps timers and EventTarget listeners in objects of its own. What the user wrote is the function in them. */
function isCallbackOf(graph: HeapGraph, head: NodeIndex, node: NodeIndex): boolean {
  return graph.type(node) === 'closure' && graph.location(head)?.file.startsWith('node:') === true;
}
