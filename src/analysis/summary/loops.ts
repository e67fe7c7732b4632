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

/** Whose code a class or function is. Bits, so that a loop can have both. */
const [NODE, PROGRAM] = [1, 2];

interface LoopGroup {
  count: number;
  objects: number;
  /** The size of the largest component, and an object of the leading class in it. */
  largest: number;
  leader: NodeIndex;
}

/** The program's data that refers to itself in a circle, grouped by the class that leads each circle. */
export class Loops {
  readonly #groups = new Map<number, LoopGroup>();
  /** For each node in a loop, the id of the leading class. */
  readonly #groupOf: Int32Array;
  /** By class id. */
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

  /** Gives the component's group, or 0 when it is not the program's. A class that the program declares leads. */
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

  /** The object like the leader at which the path from a root enters the group. */
  #entryAbove(leader: NodeIndex): NodeIndex {
    let entry = leader;
    for (let node = leader; this.#groupOf[node] === this.#groupOf[leader]; node = this.paths.tree.parent(node)) {
      if (this.#roles[node] === Role.object && this.#isDeclared(node) === this.#isDeclared(leader)) entry = node;
    }
    return entry;
  }

  /** Needs the dominator tree. */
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

/** For a ring or a mesh, whose loops lie beyond the neighbourhood that `findCycle` looks at. */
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

/** Through prototypes, the global object and the scopes of modules, nearly all of a heap is one loop. */
function dataNodes({ graph, tree }: HolderPaths): Uint8Array {
  const roles = rolesOf(graph);
  const marks = sharedNodes(graph);
  const isData = (node: NodeIndex): boolean => {
    const role = roles[node];
    if (role === Role.function || role === Role.scope) return true;
    if (role === Role.object) return graph.type(node) !== 'native';
    // An array's elements and an object's properties have edges from their owner too. A Map's entries have not.
    return role === Role.engine && graph.type(node) === 'array' && graph.edgeName(tree.edgeTo(node)) === 'table';
  };
  marks[0] = 0;
  for (let node = 1; node < graph.nodeCount; node++)
    marks[node] = marks[node] === 0 && tree.reaches(node) && isData(node) ? 1 : 0;
  return marks;
}

/** Marks the prototypes, the global objects, and the outermost scopes of which there is only one. */
function sharedNodes(graph: HeapGraph): Uint8Array {
  const roles = rolesOf(graph);
  const shared = new Uint8Array(graph.nodeCount);
  const outermost = new Map<NodeIndex, NodeIndex>();
  for (let node = 0; node < graph.nodeCount; node++) {
    // A hidden class leads to the prototype of its objects, and a constructor to one that no object may have yet.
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
