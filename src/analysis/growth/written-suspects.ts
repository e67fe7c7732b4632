// What grew, from one snapshot or excerpt and the containers that were seen to gain entries.
import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { WrittenContainer } from '../../runtime/writes/write-lab.js';
import type { Holders } from '../holders/holders.js';
import { isValue, Role, rolesOf } from '../holders/node-roles.js';
import type { InventoryNodes } from '../inventory/locate-inventory.js';
import { resourceCounts, withResources } from './growing-resources.js';
import { areLinked, GroupLinks, JoinedGroups, type LinkedGroup, mayJoin } from './joined-groups.js';
import { gainOf, type Measurement, mostBytesFirst, type Suspect } from './suspects.js';

/** The new entries of one container, or the new resources of one line. */
interface Entries {
  key: string;
  container?: WrittenContainer & { node: NodeIndex };
  /** A Map has a key and a value for each entry. */
  heads: NodeIndex[];
  /** The links of a list that were there before. They may hang from the new ones. */
  olderLinks?: NodeIndex[];
  /** How many entries each entry in the graph stands for. */
  scale: number;
  members: NodeIndex[];
}

/** What an entry takes in its table, with the room that is kept spare. */
const SLOT_BYTES = { array: 12, hashed: 50 };
/** An object that this many entries lead to is shared, and belongs to none of them. */
const SHARED_BY = 4;
/** Fewer new resources may be a pool that is filling. */
const LEAST_RESOURCES = 4;
/** Entries larger than this many times what was allocated must be old objects, and only their slots are new. */
const OLD_FACTOR = 3;
const LISTENERS = '<symbol kEvents>';

function retainedChildren(graph: HeapGraph, node: NodeIndex, type?: string): NodeIndex[] {
  const children: NodeIndex[] = [];
  for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++)
    if (graph.retains(edge) && (type === undefined || graph.edgeType(edge) === type))
      children.push(graph.edgeTarget(edge));
  return children;
}

export const hasListeners = (graph: HeapGraph, node: NodeIndex): boolean => graph.child(node, LISTENERS) !== undefined;

/** Whether the container is a linked list or a string, and so has no table with a slot for each entry. */
export const isList = (graph: HeapGraph, { node, field }: WrittenContainer & { node: NodeIndex }): boolean =>
  field !== undefined || hasListeners(graph, node);

export const isString = ({ containers = [] }: Pick<Suspect, 'containers'>): boolean =>
  containers.some(({ field }) => field && field.link === undefined);

export const tablesOf = (graph: HeapGraph, node: NodeIndex): NodeIndex[] =>
  ['table', 'elements', 'properties'].flatMap((name) => graph.child(node, name) ?? []);

export const slotBytesOf = (graph: HeapGraph, node: NodeIndex): number =>
  SLOT_BYTES[graph.child(node, 'table') === undefined && graph.name(node) !== 'Object' ? 'array' : 'hashed'];

/** The objects and strings in a container, oldest first where its table has an order. */
function valuesIn(graph: HeapGraph, node: NodeIndex): NodeIndex[] {
  const roles = rolesOf(graph);
  const lists = graph.child(node, LISTENERS);
  const [table] = tablesOf(graph, lists ?? node).sort((a, b) => graph.selfSize(b) - graph.selfSize(a));
  const values = (table === undefined ? [] : retainedChildren(graph, table, 'internal')).filter(
    (child) => isValue(roles[child]) && graph.type(child) !== 'number',
  );
  if (lists === undefined) return values;
  const chains = values.map((list) => linksFrom(graph, graph.child(list, 'next'), 'next'));
  return chains.sort((a, b) => b.length - a.length)[0] ?? [];
}

function linksFrom(graph: HeapGraph, first: NodeIndex | undefined, key: string): NodeIndex[] {
  const links = new Set<NodeIndex>();
  for (let at = first; at !== undefined && graph.type(at) === 'object' && !links.has(at); at = graph.child(at, key))
    links.add(at);
  return [...links];
}

function newestEntries({ graph, signatures, tree }: Holders, written: WrittenContainer): Entries | [] {
  const node = graph.nodeById(written.id);
  if (node === undefined || !tree.reaches(node) || tree.isEngineHeld(node)) return [];
  const { key: property, link } = written.field ?? {};
  const start = property === undefined ? undefined : graph.child(node, property);
  const key =
    start === undefined ? `${signatures.text(signatures.of(node))} [*]` : signatures.text(signatures.of(start));
  const container = { ...written, node };
  if (written.field && link === undefined)
    return start === undefined ? [] : { key, container, heads: [], scale: 1, members: [start] };
  const values = link === undefined ? valuesIn(graph, node) : linksFrom(graph, start, link);
  if (written.isPrepended) values.reverse();
  const gained = gainOf(written.sizes);
  const taken = Math.min(gained, written.listed);
  const perEntry = isList(graph, container) ? 1 : values.length / written.listed;
  const newest = [...new Set(values.slice(values.length - Math.round(taken * perEntry)))];
  // One listener or one constant may be added again and again.
  const heads = newest.length >= taken / 2 ? newest.filter((value) => tree.reaches(value)) : [];
  const olderLinks = link === undefined ? [] : values.slice(0, -taken);
  return { key, container, heads, olderLinks, scale: gained / taken, members: [] };
}

/** Fills in each `members` with what would be freed with the entries. Returns the pairs whose entries are linked. */
function addMembers(holders: Holders, all: Entries[]): [Entries, Entries, NodeIndex[]][] {
  const { graph } = holders;
  const rest = holders.without(all.flatMap(({ heads }) => heads));
  const owners = new Map<NodeIndex, Entries>();
  const isHead = new Set(all.flatMap(({ heads }) => heads));
  const isOld = new Set(all.flatMap(({ olderLinks = [] }) => olderLinks));
  const shared = new Set<NodeIndex>();
  const sharesObjects = new Map(all.map((entries) => [entries, new Set<Entries>()]));
  const roles = rolesOf(graph);
  const links = new GroupLinks<Entries>();
  for (const entries of all) for (const head of entries.heads) owners.set(head, owners.get(head) ?? entries);
  for (const entries of all) {
    const visits = new Map<NodeIndex, number>();
    for (const head of entries.heads) {
      const reached = new Set([head]);
      for (const node of reached) {
        const times = (visits.get(node) ?? 0) + 1;
        visits.set(node, times);
        const owner = owners.get(node) ?? entries;
        owners.set(node, owner);
        if (times >= SHARED_BY) shared.add(node);
        else if (!shared.has(node) && owner !== entries) links.add(entries, owner, head);
        if (times < SHARED_BY && roles[node] !== Role.primitive) sharesObjects.get(entries)?.add(owner);
        if (node !== head && (times > SHARED_BY || isHead.has(node))) continue;
        for (const child of retainedChildren(graph, node))
          if (!rest.reaches(child) && holders.tree.reaches(child) && !isOld.has(child)) reached.add(child);
      }
    }
  }
  for (const [node, { members }] of owners) if (isHead.has(node) || !shared.has(node)) members.push(node);
  const describe = ({ container, heads, scale }: Entries): LinkedGroup => ({
    entries: container ? gainOf(container.sizes) : heads.length * scale,
    inContainer: container !== undefined && !isList(graph, container),
  });
  return [...links].filter(([a, b, { length }]) => {
    const isLinked = areLinked(length, [a.heads.length, b.heads.length], SHARED_BY) || length === a.heads.length;
    return isLinked && mayJoin(describe(a), describe(b), sharesObjects.get(a)?.has(b) === true);
  });
}

function toSuspect(graph: HeapGraph, group: Entries[], allocatedBytes: number): Suspect {
  const roles = rolesOf(graph);
  const containers = group.flatMap(({ container }) => container ?? []);
  const sum = (of: (node: NodeIndex) => number): number =>
    group.reduce((total, { members, scale }) => total + scale * members.reduce((all, node) => all + of(node), 0), 0);
  const slots = containers.reduce(
    (total, each) => total + (isList(graph, each) ? 0 : gainOf(each.sizes) * slotBytesOf(graph, each.node)),
    0,
  );
  const own = sum((node) => graph.selfSize(node));
  const base = { keys: [...new Set(group.map(({ key }) => key))], containers, resources: [] };
  if (isString(base)) {
    const characters = [0, containers.reduce((total, { sizes }) => total + gainOf(sizes), 0)];
    return { ...base, basis: 'bytes', amounts: characters, bytes: characters, members: group[0].members };
  }
  if (containers.length > 0 && (own === 0 || own > OLD_FACTOR * allocatedBytes)) {
    const members = containers.flatMap(({ node }) => tablesOf(graph, node));
    return { ...base, basis: 'bytes', amounts: [0, slots], bytes: [0, slots], members };
  }
  const { scale } = group.reduce((a, b) => (b.members.length > a.members.length ? b : a));
  return {
    ...base,
    basis: 'objects',
    amounts: [0, sum((node) => Number(isValue(roles[node])))],
    bytes: [0, own + slots],
    scale,
    members: group.flatMap(({ members }) => members),
  };
}

/** The suspects that watched writes show, most bytes first. `allocatedBytes` is the most that new entries can take. */
export function findWrittenSuspects(
  only: Measurement,
  { resources }: InventoryNodes,
  holders: Holders,
  allocatedBytes: number,
): Suspect[] {
  const opened = (only.inventory?.resources ?? []).flatMap((tally, at): Entries | [] => {
    const gained = gainOf(resourceCounts([only], tally));
    const heads = resources[at].filter((node) => holders.tree.reaches(node)).slice(-gained);
    return gained >= LEAST_RESOURCES && heads.length > 0
      ? { key: tally.key, heads, scale: gained / heads.length, members: [] }
      : [];
  });
  const all = [...(only.containers ?? []).flatMap((written) => newestEntries(holders, written)), ...opened];
  const joined = new JoinedGroups<string>();
  for (const [a, b] of all.length > 0 ? addMembers(holders, all) : []) joined.join(a.key, b.key);
  const groups = joined.partition(all, ({ key }) => key).map((set) => toSuspect(holders.graph, set, allocatedBytes));
  return withResources(groups, [only], resources, (counts) => gainOf(counts) >= LEAST_RESOURCES).sort(mostBytesFirst);
}
