import { labelComponents, shortestCycle } from '../../graph/cycles.js';
import { globalObjects } from '../../graph/globals.js';
import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { RetainedCycle } from '../../result/heap-report.js';
import type { Step } from '../../result/result.js';
import type { HolderPaths } from '../holders/holder-paths.js';
import { Role, rolesOf } from '../holders/node-roles.js';
import { toSteps } from '../holders/path-steps.js';
import { findCycle } from '../holders/retained-cycle.js';
import { WrittenNames } from '../holders/written-names.js';
import type { ClassTable } from './class-table.js';
import { retainedByGroup } from './group-sizes.js';
import type { Listing } from './listing.js';
import { START_UP_BYTES } from './start-up.js';

/** Whose code a class or function is. The values are bit flags, so that a cycle can have both. */
const [NODE, PROGRAM] = [1, 2];

interface LoopGroup {
  count: number;
  objects: number;
  /** The size of the largest component, and an object of the leading class in it. */
  largest: number;
  leader: NodeIndex;
}

/** Finds the reference cycles in the program's data, grouped by the class that leads each cycle. */
export class Loops {
  readonly #groups = new Map<number, LoopGroup>();
  /** For each node in a loop, the id of the leading class. */
  readonly #groupOf: Int32Array;
  /** The origin (`NODE` or `PROGRAM`) of each class, by class id. */
  readonly #origins: number[];
  readonly #roles: Uint8Array;

  constructor(
    readonly table: ClassTable,
    readonly paths: HolderPaths,
  ) {
    this.#origins = table.classes.map(({ location }) => originOf(location?.file));
    this.#roles = rolesOf(paths.graph);
    this.#groupOf = labelComponents(paths.graph, dataNodes(paths), (members, start, end) =>
      end - start > 1 ? this.#add(members, start, end) : 0,
    );
  }

  /** Returns the component's group, or 0 if it is not the program's. The program's classes are preferred as leader. */
  #add(members: Int32Array, start: number, end: number): number {
    const { ofNode } = this.table;
    let leader = 0;
    let objects = 0;
    let origin = 0;
    for (let at = start; at < end; at++) {
      const node = members[at];
      if (this.#roles[node] !== Role.object || ofNode[node] === 0) continue;
      objects++;
      origin |= this.#origins[ofNode[node]];
      const order = Number(this.#isDeclared(leader)) - Number(this.#isDeclared(node)) || ofNode[node] - ofNode[leader];
      if (leader === 0 || order < 0) leader = node;
    }
    for (let at = start; at < end && !(origin & PROGRAM); at++) {
      if (this.#roles[members[at]] === Role.function) origin |= originOf(this.paths.graph.location(members[at])?.file);
    }
    if (leader === 0 || origin === NODE) return 0;
    const group = this.#groups.get(ofNode[leader]) ?? { count: 0, objects: 0, largest: 0, leader };
    if (group.count++ === 0) this.#groups.set(ofNode[leader], group);
    group.objects += objects;
    if (end - start > group.largest) Object.assign(group, { largest: end - start, leader });
    return ofNode[leader];
  }

  #isDeclared(node: NodeIndex): boolean {
    return this.#origins[this.table.ofNode[node]] === PROGRAM;
  }

  /** Finds the object at which the path from a root enters the group, among objects declared as the leader is. */
  #entryAbove(leader: NodeIndex): NodeIndex {
    let entry = leader;
    for (let node = leader; this.#groupOf[node] === this.#groupOf[leader]; node = this.paths.tree.parent(node)) {
      if (this.#roles[node] === Role.object && this.#isDeclared(node) === this.#isDeclared(leader)) entry = node;
    }
    return entry;
  }

  /** Lists the groups by retained size. It needs the dominator tree. */
  list(listing: Listing): RetainedCycle[] {
    const { graph, references, sources } = this.paths;
    const retained = retainedByGroup(graph, this.#groupOf, this.table.classes.length);
    const ranked = Array.from(this.#groups, ([id, group]) => ({
      ...group,
      id,
      node: this.#entryAbove(group.leader),
      bytes: retained[id],
    }));
    ranked.sort((a, b) => b.bytes - a.bytes);
    return listing.take(ranked, START_UP_BYTES.holder, ({ id, node, count, objects, bytes }) => {
      const within = (other: NodeIndex) => this.#groupOf[other] === id;
      const cycle =
        findCycle(references, sources, node, within) ??
        (this.#isDeclared(node) ? longCycle(this.paths, node, within) : undefined);
      return cycle && { className: this.table.nameOf(node), count, objects, retainedBytes: bytes, cycle };
    });
  }
}

/** Finds a cycle in a ring or a mesh, where it extends beyond the neighbourhood that `findCycle` searches. */
function longCycle(
  { graph, references, sources }: HolderPaths,
  start: NodeIndex,
  within: (node: NodeIndex) => boolean,
): Step[] | undefined {
  const hops = shortestCycle(graph, start, within)?.map((edge) => ({
    from: graph.edgeSource(edge),
    edge,
    to: graph.edgeTarget(edge),
  }));
  const className = new WrittenNames(references, sources).classOf(start);
  const steps = hops && toSteps(references, sources, { kind: 'start', text: className, className }, hops);
  // Node links all its timers in a ring, and the program's objects may be on the way.
  return steps?.some(({ text }) => text === 'timer' || text === 'native reference') ? undefined : steps;
}

function originOf(file: string | undefined): number {
  if (file === undefined) return 0;
  return file.startsWith('node:') ? NODE : PROGRAM;
}

/** Marks data nodes. Prototypes, globals and module scopes are left out, or nearly all the heap would be one cycle. */
function dataNodes({ graph, tree }: HolderPaths): Uint8Array {
  const roles = rolesOf(graph);
  const marks = sharedNodes(graph);
  const isData = (node: NodeIndex): boolean => {
    const role = roles[node];
    if (role === Role.function || role === Role.scope) return true;
    if (role === Role.object) return graph.type(node) !== 'native';
    // Elements and properties also have edges from their owner, but a Map's entries are reached only via its table.
    return role === Role.engine && graph.type(node) === 'array' && graph.edgeName(tree.edgeTo(node)) === 'table';
  };
  marks[0] = 0;
  for (let node = 1; node < graph.nodeCount; node++)
    marks[node] = marks[node] === 0 && tree.reaches(node) && isData(node) ? 1 : 0;
  return marks;
}

/** Marks the prototypes, the global objects, and the outermost scopes that have only one instance. */
function sharedNodes(graph: HeapGraph): Uint8Array {
  const roles = rolesOf(graph);
  const shared = new Uint8Array(graph.nodeCount);
  const outermost = new Map<NodeIndex, NodeIndex>();
  for (let node = 0; node < graph.nodeCount; node++) {
    // A hidden class leads to its objects' prototype. A constructor leads to its prototype even with no instances.
    if (graph.type(node) === 'object shape' || roles[node] === Role.function)
      shared[graph.child(node, 'prototype') ?? 0] = 1;
    if (roles[node] !== Role.scope || roles[graph.child(node, 'previous') ?? node] === Role.scope) continue;
    const scopeInfo = graph.child(node, 'scope_info') ?? node;
    outermost.set(scopeInfo, outermost.has(scopeInfo) ? 0 : node);
  }
  for (const scope of outermost.values()) shared[scope] = 1;
  for (const global of globalObjects(graph)) shared[global] = 1;
  return shared;
}
