// What grew, from one snapshot. The sampling profiler holds each sampled object by a weak handle, and a snapshot lists
// those handles, so it shows a random sample of what was allocated since sampling began and is still alive.
import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { groupBy } from '../../runtime/group-by.js';
import { sampledBytes } from '../../runtime/memory/allocations.js';
import { classOf, isValue, Role, rolesOf } from '../holders/node-roles.js';
import type { Signatures } from '../holders/signatures.js';
import type { Suspect } from './suspects.js';

/** The paths to a pile's samples part at its entries: there are several, and none has most of the samples. */
const FORK = { entries: 3, largestShare: 0.5 };
/** A link of a chain is at most this many nodes from the one before it. */
const MAX_LINK_HOPS = 12;
/** A pile with less than this share of the largest one's bytes is lost in the sampling. */
const LEAST_SHARE = 0.05;
/** Two piles are one with this many links for each entry of the smaller. Both ends must have been sampled. */
const LINKED_SHARE = 0.03;

function sampledNodes(graph: HeapGraph): NodeIndex[] {
  const childrenOf = (node: NodeIndex, type?: string): NodeIndex[] => {
    const found: NodeIndex[] = [];
    for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++)
      if (!type || graph.edgeType(edge) === type) found.push(graph.edgeTarget(edge));
    return found;
  };
  const named = (name: string) => (node: NodeIndex) => childrenOf(node).filter((child) => graph.name(child) === name);
  const handles = named('(GC roots)')(0).flatMap(named('(Global handles)'));
  // Node's own wrappers have weak handles too.
  const isWrapper = (node: NodeIndex): boolean =>
    graph.type(node) === 'object' &&
    childrenOf(node, 'internal').some((child) => graph.name(child).startsWith('Node / '));
  return handles.flatMap((group) => childrenOf(group, 'weak')).filter((node) => !isWrapper(node));
}

/** The piles that the samples lie in, most bytes first. `grownBytes` is what memory gained while they were taken. */
export function findSampledPiles(signatures: Signatures, intervalBytes: number, grownBytes: number): Suspect[] {
  const { tree } = signatures;
  const { graph } = tree;
  const roles = rolesOf(graph);
  const order = tree.order.subarray(1, tree.engineHeldFrom);
  const weights = new Map<NodeIndex, number>();
  const below = new Uint32Array(graph.nodeCount);
  for (const node of sampledNodes(graph)) {
    weights.set(node, sampledBytes(graph.selfSize(node) || 1, intervalBytes));
    below[node] = 1;
  }
  for (let at = order.length - 1; at >= 0; at--) below[tree.parent(order[at])] += below[order[at]];

  const marked = Array.from(
    order.filter((node) => below[node] > 0 && isValue(roles[node]) && roles[tree.parent(node)] !== Role.primitive),
  );
  const kindOf = (node: NodeIndex): string => `${signatures.text(signatures.of(node))} ${classOf(graph, node)}`;
  const forks = new Map<NodeIndex, string>();
  for (const [kind, nodes] of groupBy(marked, kindOf)) {
    if (nodes.length >= FORK.entries && isFork(signatures, nodes, below))
      for (const node of nodes) forks.set(node, kind);
  }

  const pileOf = new Map<NodeIndex, string>();
  const inPile = new Uint8Array(graph.nodeCount);
  for (const node of order) {
    const pile = inPile[tree.parent(node)]
      ? pileOf.get(tree.parent(node))
      : below[node] > 0
        ? forks.get(node)
        : undefined;
    if (pile === undefined) continue;
    inPile[node] = 1;
    pileOf.set(node, pile);
  }

  const piles = joinLinked(signatures, pileOf).map(({ keys, members }) => {
    const sum = (of: (node: NodeIndex) => number): number => members.reduce((total, node) => total + of(node), 0);
    const inHeap = sum((node) => (graph.type(node) === 'native' ? 0 : graph.selfSize(node)));
    const scale = sum((node) => weights.get(node) ?? 0) / (inHeap || 1);
    return {
      keys,
      members,
      scale,
      bytes: scale * sum((node) => graph.selfSize(node)),
      objects: sum((node) => Number(isValue(roles[node]))),
    };
  });
  const total = piles.reduce((sum, { bytes }) => sum + bytes, 0);
  const largest = Math.max(0, ...piles.map(({ bytes }) => bytes));
  // The tables that hold the entries are in no pile, and memory as a whole has them.
  const tables = grownBytes > total && grownBytes < 3 * total ? grownBytes / total : 1;
  return piles
    .filter(({ bytes }) => bytes >= largest * LEAST_SHARE)
    .sort((a, b) => b.bytes - a.bytes)
    .map(({ keys, members, scale, bytes, objects }) => ({
      keys,
      basis: 'objects',
      amounts: [0, objects * scale],
      bytes: [0, bytes * tables],
      scale,
      members,
      resources: [],
    }));
}

function isFork({ tree }: Signatures, nodes: NodeIndex[], below: Uint32Array): boolean {
  // In a chain each one is below the last, and counts only what is not below the next.
  const own = new Map(nodes.map((node) => [node, below[node]]));
  for (const node of nodes) {
    let above = tree.parent(node);
    for (let hops = 0; hops < MAX_LINK_HOPS && !own.has(above); hops++) above = tree.parent(above);
    if (own.has(above)) own.set(above, (own.get(above) ?? 0) - below[node]);
  }
  const counts = [...own.values()];
  return counts.reduce((a, b) => Math.max(a, b)) < counts.reduce((a, b) => a + b) * FORK.largestShare;
}

/** One container's keys and values are two piles, and so are two indexes of the same objects. */
function joinLinked({ tree }: Signatures, pileOf: Map<NodeIndex, string>): { keys: string[]; members: NodeIndex[] }[] {
  const { graph } = tree;
  const piles = groupBy(pileOf.keys(), (node) => pileOf.get(node) as string);
  const headsOf = new Map(
    [...piles].map(([key, nodes]) => [key, nodes.filter((node) => !pileOf.has(tree.parent(node)))]),
  );
  const joined = new Map<string, string>();
  const rootOf = (key: string): string => (joined.has(key) ? rootOf(joined.get(key) as string) : key);
  const join = (a: string, b: string): void => void (rootOf(a) !== rootOf(b) && joined.set(rootOf(a), rootOf(b)));
  const byTable = new Map<NodeIndex, string>();
  for (const [key, nodes] of piles) {
    const heads = headsOf.get(key) ?? [];
    const table = tree.parent(heads[0]);
    join(key, byTable.get(table) ?? key);
    byTable.set(table, key);
    const links = new Map<string, number>();
    for (const node of nodes) {
      for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++) {
        const other = pileOf.get(graph.edgeTarget(edge));
        if (other !== undefined && other !== key) links.set(other, (links.get(other) ?? 0) + 1);
      }
    }
    for (const [other, count] of links)
      if (count >= Math.max(2, Math.min(heads.length, headsOf.get(other)?.length ?? 0) * LINKED_SHARE))
        join(key, other);
  }
  return Array.from(groupBy(piles.keys(), rootOf).values(), (keys) => ({
    keys,
    members: keys.flatMap((key) => piles.get(key) ?? []),
  }));
}
