import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { HolderTree } from '../holders/holder-tree.js';
import { isValue, Role, rolesOf } from '../holders/node-roles.js';
import { References } from '../holders/references.js';
import { partFor, type Signatures } from '../holders/signatures.js';
import { BlinkNodes, Native } from '../page/blink-nodes.js';
import { areLinked, GroupLinks, JoinedGroups, type LinkedGroup, mayJoin } from './joined-groups.js';
import { isContainer, ownerOf } from './receivers.js';
import { gainOf } from './suspects.js';

/**
 * The nodes that are not in every snapshot and hang from one place that is. A cache at its limit swaps its entries, so
 * its group stays flat, while a leak's group grows.
 */
export interface ObjectGroup {
  /** Identifies the place in any snapshot of this process. There are several keys if linked groups were joined. */
  keys: string[];
  /** The number of objects in each snapshot. Objects are the values that source code can refer to. */
  objects: number[];
  bytes: number[];
  /** The part of `bytes` that may be slabs, of which a small Buffer uses only a slice. */
  slabBytes: number[];
  /** Held only through V8's own links, such as the constants of compiled code. */
  engineHeld: boolean;
  /** The nodes in the last snapshot. */
  members: NodeIndex[];
}

const NONE = -1;
/** A page runs few iterations, so a few links from the latest visit's state could join groups. It needs this many. */
const PAGE_LINKS = 8;
/** The slabs that Node cuts small Buffers from: up to version 22, in 24, and with the room to align them in 26. */
const SLAB_SIZES = [8192, 65_536, 65_600];

/** The groups that ended larger than they began. `signatures` belongs to the last graph. `skip` drops nodes by size. */
export function findGroups(
  graphs: HeapGraph[],
  signatures: Signatures,
  skip: (at: number, bytes: number) => boolean,
): ObjectGroup[] {
  const last = signatures.tree.graph;
  const trees = graphs.map((graph) => (graph === last ? signatures.tree : HolderTree.of(graph)));
  const permanent = permanentNodes(trees);
  const groups: ObjectGroup[] = [];
  const numbers = new Map<number, number>();
  const groupNumber = (signature: number, engineHeld: boolean): number => {
    const key = signature * 2 + Number(engineHeld);
    let number = numbers.get(key);
    if (number === undefined) {
      const zeros = (): number[] => graphs.map(() => 0);
      const keys = [`${engineHeld ? 'V8 ' : ''}${signatures.text(signature)}`];
      const totals = { objects: zeros(), bytes: zeros(), slabBytes: zeros() };
      number = groups.push({ keys, ...totals, engineHeld, members: [] }) - 1;
      numbers.set(key, number);
    }
    return number;
  };

  let groupOf = new Int32Array(0);
  for (const [at, graph] of graphs.entries()) {
    const tree = trees[at];
    const references = graph === last ? signatures.references : new References(graph);
    const roles = rolesOf(graph);
    groupOf = new Int32Array(graph.nodeCount).fill(NONE);
    const inEntry = new Uint8Array(references.blink ? graph.nodeCount : 0);
    for (let position = 1; position < tree.stackHeldFrom; position++) {
      const node = tree.order[position] as NodeIndex;
      if (permanent[at][node]) continue;
      const parent = tree.parent(node);
      const engineHeld = position >= tree.engineHeldFrom;
      let number = groupOf[parent];
      if (references.blink) inEntry[node] = inEntry[parent] || Number(isValue(roles[node]));
      // A browser keeps all listeners and timers in a few lists, whoever added them.
      const isApart = references.blink
        ? !inEntry[parent] && references.of(parent, tree.edgeTo(node))?.kind === 'handle'
        : roles[node] === Role.object && standsAlone(graph, parent, node);
      if (number === NONE || isApart) {
        const anchor = last.nodeById(graph.id(parent));
        const place = anchor !== undefined && signatures.tree.reaches(anchor) ? signatures.of(anchor) : 0;
        const part = parent === 0 ? undefined : partFor(references, parent, tree.edgeTo(node));
        number = groupNumber(signatures.extend(place, part), engineHeld);
      }
      groupOf[node] = number;
      // The browser's own tables grow with each click, and its lists of listeners would join every bug to every other.
      if (references.blink?.kinds[node] === Native.internal && !inEntry[node]) continue;
      const group = groups[number];
      const size = graph.selfSize(node);
      // A WeakMap's table grows with its keys, and they are someone else's leak.
      if (skip(at, size) || (roles[node] === Role.engine && /^Weak(Map|Set)$/.test(graph.name(parent)))) continue;
      group.bytes[at] += size;
      if (graph.type(node) === 'native' && SLAB_SIZES.includes(size)) group.slabBytes[at] += size;
      if (graph === last) group.members.push(node);
      // V8 boxes a number or not as it sees fit, so numbers count by their bytes alone.
      if (engineHeld !== group.engineHeld || !isValue(roles[node]) || graph.type(node) === 'number') continue;
      if (roles[node] !== Role.primitive || (!engineHeld && roles[parent] !== Role.primitive)) group.objects[at]++;
    }
  }
  const risen = (group: ObjectGroup): boolean =>
    [group.objects, group.bytes, withoutSlabs(group)].some((amounts) => gainOf(amounts) > 0);
  return joinLinked(signatures.tree, groups, groupOf, groups.map(risen));
}

/** A Buffer that outgrows its slab seems to shrink, unless the slab is left out. */
export function withoutSlabs({ bytes, slabBytes }: ObjectGroup): number[] {
  return bytes.map((all, at) => all - slabBytes[at]);
}

/** Timers hang from each other and handles from the runtime, whoever made them. */
function standsAlone(graph: HeapGraph, parent: NodeIndex, node: NodeIndex): boolean {
  const type = graph.type(parent);
  if (type === 'native' || type === 'synthetic') return rolesOf(graph)[parent] === Role.engine;
  return graph.name(node) === 'Timeout' && /^(Timeout|TimersList)$/.test(graph.name(parent));
}

/** Marks the nodes that the program holds in every snapshot. */
function permanentNodes(trees: HolderTree[]): Uint8Array[] {
  const graphs = trees.map(({ graph }) => graph);
  const marks = graphs.map((graph) => new Uint8Array(graph.nodeCount));
  const [first] = graphs;
  const found: NodeIndex[] = [];
  for (let node = 0 as NodeIndex; node < first.nodeCount; node++) {
    found[0] = node;
    let at = 1;
    for (; at < graphs.length; at++) {
      const twin = graphs[at].nodeById(first.id(node));
      // A new object at a dead one's address inherits its id, and a table can grow in place, so sizes must match too.
      if (twin === undefined || graphs[at].selfSize(twin) !== first.selfSize(node)) break;
      // An entry that was evicted has gone, even if our checkpoint keeps it for the rollback.
      if (trees[0].reaches(node) && !trees[at].reaches(twin)) break;
      found[at] = twin;
    }
    if (at === graphs.length) for (at = 0; at < graphs.length; at++) marks[at][found[at]] = 1;
  }
  return marks;
}

/** One bug can fill several places with the same objects, and a doubly linked list is reached from both ends. */
function joinLinked(tree: HolderTree, groups: ObjectGroup[], groupOf: Int32Array, risen: boolean[]): ObjectGroup[] {
  const { graph } = tree;
  const roles = rolesOf(graph);
  const links = new GroupLinks<number>();
  const joined = new JoinedGroups<number>();
  for (const [number, group] of groups.entries()) {
    if (!risen[number] || group.engineHeld) continue;
    for (const node of group.members) {
      for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++) {
        const to = graph.edgeTarget(edge);
        const other = groupOf[to];
        if (other === NONE || other === number || !risen[other] || groups[other].engineHeld) continue;
        if ((!isValue(roles[to]) && roles[to] !== Role.scope) || graph.edgeType(edge) === 'weak') continue;
        links.add(Math.min(number, other), Math.max(number, other), to);
        if (areNeighbours(graph, node, to)) joined.join(number, other);
      }
    }
  }
  const describe = (number: number, linked: number): LinkedGroup => {
    const { members } = groups[number];
    const tops = members.filter((node) => isValue(roles[node]) && groupOf[ownerOf(tree, node)] !== number).length;
    const hasEntries = graph.type(members[0]) === 'array' || tops > 2;
    return {
      entries: Math.max(tops, linked),
      inContainer: hasEntries && isContainer(graph, ownerOf(tree, members[0])),
    };
  };
  const isPage = BlinkNodes.of(graph) !== undefined;
  for (const [a, b, targets] of links) {
    const sizes = [a, b].map((number) => groups[number].objects.at(-1) ?? 0);
    const least = isPage ? Math.min(PAGE_LINKS, Math.min(...sizes) / 2) : 0;
    if (!areLinked(targets.length, sizes, Math.max(2, least))) continue;
    const sharesObjects = targets.filter((node) => roles[node] !== Role.primitive).length > 1;
    // A page's limits are confirmed by snapshots of every part, so nothing is overlooked there.
    if (isPage || mayJoin(describe(a, targets.length), describe(b, targets.length), sharesObjects)) joined.join(a, b);
  }
  const numbers = [...groups.keys()].filter((number) => risen[number]);
  const sets = joined.partition(numbers, (number) => number);
  return sets.map((group) => {
    const parts = group.map((number) => groups[number]);
    const sum = (field: 'objects' | 'bytes' | 'slabBytes'): number[] =>
      parts[0][field].map((_, at) => parts.reduce((total, part) => total + part[field][at], 0));
    return {
      keys: parts.flatMap(({ keys }) => keys),
      objects: sum('objects'),
      bytes: sum('bytes'),
      slabBytes: sum('slabBytes'),
      engineHeld: parts[0].engineHeld,
      members: parts.flatMap(({ members }) => members),
    };
  });
}

/** Whether two links of a list point at each other, as where its halves meet. Node's timer lists do not count. */
function areNeighbours(graph: HeapGraph, a: NodeIndex, b: NodeIndex): boolean {
  if (graph.type(a) !== 'object' || graph.nameIndex(a) !== graph.nameIndex(b) || graph.name(a) === 'Timeout')
    return false;
  if (rolesOf(graph)[a] !== Role.object || graph.child(a, 'map') !== graph.child(b, 'map')) return false;
  for (let edge = graph.firstEdge(b); edge < graph.endEdge(b); edge++) if (graph.edgeTarget(edge) === a) return true;
  return false;
}
