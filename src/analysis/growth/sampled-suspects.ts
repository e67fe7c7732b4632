// What grew, from one snapshot in which the samples mark the new objects.
import type { NodeIndex } from '../../graph/heap-graph.js';
import { groupBy } from '../../portable/group-by.js';
import { sampledBytes } from '../../runtime/memory/allocations.js';
import { classOf, isValue, Role, rolesOf } from '../holders/node-roles.js';
import type { Signatures } from '../holders/signatures.js';
import type { InventoryNodes } from '../inventory/locate-inventory.js';
import { withResources } from './growing-resources.js';
import { areLinked, GroupLinks, JoinedGroups, type LinkedGroup, mayJoin } from './joined-groups.js';
import { isContainer, ownerOf } from './receivers.js';
import { codeBytesOf } from './sampled-code.js';
import { sampledNodes } from './sampled-nodes.js';
import { findSampledValue } from './sampled-value.js';
import { gainOf, type Measurement, type Suspect } from './suspects.js';

/** What happened between the start of sampling and the snapshot. */
export interface Sampling {
  intervalBytes: number;
  iterations: number;
  /** What total memory gained, and how much of that was in the heap. */
  grownBytes: number;
  grownHeapBytes: number;
  /** The graph is only an excerpt of the heap, and has no marks of the samples. */
  isExcerpt?: boolean;
}

/** The paths to a group's samples fork at its entries: there are several entries, and none has most of the samples. */
const FORK = { entries: 3, largestShare: 0.5 };
/** A link of a chain is at most this many nodes from the one before it. */
const MAX_LINK_HOPS = 12;
/** A group with less than this share of the growth cannot be told from sampling noise. */
const LEAST_SHARE = 0.05;
/** The groups and the tables that hold their entries together take at most this many times the groups' own bytes. */
const WITH_TABLES = 3;
/** Fewer new resources may be a pool that opens a few more now and then, which one count cannot tell from a leak. */
const LEAST_RESOURCES = 10;

/** What grew during sampling, most bytes first. Nodes that are `known` to belong to another suspect are left out. */
export function findSampledSuspects(
  only: Measurement,
  { resources }: InventoryNodes,
  signatures: Signatures,
  sampling: Sampling,
  known: ReadonlySet<NodeIndex> = new Set(),
): Suspect[] {
  const { graph } = only;
  const { intervalBytes, grownBytes, grownHeapBytes } = sampling;
  const weights = new Map(
    sampledNodes(graph)
      .filter((node) => !known.has(node))
      .map((node) => [node, sampledBytes(graph.selfSize(node) || 1, intervalBytes)]),
  );
  const groups = findSampledGroups(signatures, weights, grownBytes);
  const inGroups = groups.reduce((sum, { bytes }) => sum + gainOf(bytes), 0);
  const isInPlace = inGroups * WITH_TABLES < grownBytes && grownHeapBytes > grownBytes / 2;
  const value = isInPlace ? findSampledValue(signatures, weights, grownHeapBytes) : undefined;
  const found = value ? withValue(signatures, groups, value) : groups;
  return withResources(found, [only], resources, (counts) => gainOf(counts) >= LEAST_RESOURCES);
}

/** Adds a value that grew in place. If it is the table that holds a group's small entries, the two are one suspect. */
function withValue({ tree }: Signatures, groups: Suspect[], value: Suspect): Suspect[] {
  const held = groups.find(({ members }) => members.some((node) => ownerOf(tree, node) === value.members[0]));
  const bytes = [0, Math.max(gainOf(value.bytes), gainOf(held?.bytes ?? [0]))];
  return held ? [{ ...held, bytes }, ...groups.filter((group) => group !== held)] : [value, ...groups];
}

/** The object groups that the samples lie in, most bytes first. `weights` has the bytes that each sample stands for. */
function findSampledGroups(signatures: Signatures, weights: Map<NodeIndex, number>, grownBytes: number): Suspect[] {
  const { tree } = signatures;
  const { graph } = tree;
  const roles = rolesOf(graph);
  const order = tree.order.subarray(1, tree.engineHeldFrom);
  const below = new Uint32Array(graph.nodeCount);
  for (const node of weights.keys()) below[node] = 1;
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

  const groupOf = new Map<NodeIndex, string>();
  const inGroup = new Uint8Array(graph.nodeCount);
  for (const node of order) {
    const parent = tree.parent(node);
    const group = inGroup[parent] ? groupOf.get(parent) : below[node] > 0 ? forks.get(node) : undefined;
    if (group === undefined) continue;
    inGroup[node] = 1;
    groupOf.set(node, group);
  }

  const groups = joinLinked(signatures, groupOf).map(({ keys, members }) => {
    const sum = (of: (node: NodeIndex) => number): number => members.reduce((total, node) => total + of(node), 0);
    const inHeap = sum((node) => (graph.type(node) === 'native' ? 0 : graph.selfSize(node)));
    const scale = sum((node) => weights.get(node) ?? 0) / (inHeap || 1);
    const own = scale * sum((node) => graph.selfSize(node));
    return {
      keys,
      members,
      scale,
      bytes: Math.max(own, Math.min(grownBytes, own + scale * codeBytesOf(tree, members, weights))),
      objects: sum((node) => Number(isValue(roles[node]))),
    };
  });
  const total = groups.reduce((sum, { bytes }) => sum + bytes, 0);
  const largest = Math.max(grownBytes / WITH_TABLES, ...groups.map(({ bytes }) => bytes));
  // The tables that hold the entries are in no group, but they are part of the growth of total memory.
  const tables = grownBytes > total && grownBytes < WITH_TABLES * total ? grownBytes / total : 1;
  return groups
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
  // In a chain each node is below the previous one, so it counts only the samples that are not below the next.
  const own = new Map(nodes.map((node) => [node, below[node]]));
  for (const node of nodes) {
    let above = tree.parent(node);
    for (let hops = 0; hops < MAX_LINK_HOPS && !own.has(above); hops++) above = tree.parent(above);
    if (own.has(above)) own.set(above, (own.get(above) ?? 0) - below[node]);
  }
  const counts = [...own.values()];
  return counts.reduce((a, b) => Math.max(a, b)) < counts.reduce((a, b) => a + b) * FORK.largestShare;
}

/** Joins groups that are one leak: the keys and the values of one container, or two indexes of the same objects. */
function joinLinked({ tree }: Signatures, groupOf: Map<NodeIndex, string>): { keys: string[]; members: NodeIndex[] }[] {
  const { graph } = tree;
  const groups = groupBy(groupOf.keys(), (node) => groupOf.get(node) as string);
  const headsOf = new Map(
    [...groups].map(([key, nodes]) => [key, nodes.filter((node) => !groupOf.has(tree.parent(node)))]),
  );
  const joined = new JoinedGroups<string>();
  const byContainer = new Map<NodeIndex, string>();
  for (const [key, heads] of headsOf) {
    const container = ownerOf(tree, heads[0]);
    joined.join(key, byContainer.get(container) ?? key);
    if (container !== 0) byContainer.set(container, key);
  }
  const roles = rolesOf(graph);
  const describe = (key: string): LinkedGroup => {
    const heads = headsOf.get(key) ?? [];
    return { entries: heads.length, inContainer: heads.length > 2 && isContainer(graph, ownerOf(tree, heads[0])) };
  };
  const links = new GroupLinks<string>();
  for (const [node, key] of groupOf) {
    for (const to of graph.children(node)) {
      // Most entries of the other group have no sample, so they are recognised by their container.
      const isEntry = isValue(roles[to]) && tree.reaches(to);
      const other = groupOf.get(to) ?? (isEntry ? byContainer.get(ownerOf(tree, to)) : undefined);
      if (other !== undefined && other !== key) links.add(key, other, to);
    }
  }
  for (const [key, other, targets] of links) {
    const [a, b] = [describe(key), describe(other)];
    const sharesObjects = targets.some((node) => roles[node] !== Role.primitive);
    const isLinked = areLinked(targets.length, [a.entries, b.entries]);
    // The number of samples follows the bytes, so it does not tell how often a container is added to.
    if (isLinked && mayJoin(a, { ...b, entries: a.entries }, sharesObjects)) joined.join(key, other);
  }
  const sets = joined.partition(groups.keys(), (key) => key);
  return sets.map((keys) => ({ keys, members: keys.flatMap((key) => groups.get(key) ?? []) }));
}
