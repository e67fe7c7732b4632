import { forEachComponent, shortestCycle } from '../../graph/cycles.js';
import { globalObjects } from '../../graph/globals.js';
import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { RetainedCycle } from '../heap-report.js';
import type { HolderPaths } from '../holder-paths.js';
import { classOf, Role, rolesOf } from '../node-roles.js';
import { toSteps } from '../path-steps.js';
import type { Step } from '../result.js';
import { findCycle } from '../retained-cycle.js';
import type { ClassTable } from './class-table.js';
import { retainedByGroup } from './group-sizes.js';
import type { Listing } from './listing.js';
import { START_UP_BYTES } from './start-up.js';

/** Whose code a class or function is. Bits, so that a loop can have both. */
const [NODE, PROGRAM] = [1, 2];

interface LoopGroup {
  count: number;
  objects: number;
  /** The size of the largest component, and its object that is nearest to a root. */
  largest: number;
  entry: NodeIndex;
}

/** The program's data that refers to itself in a circle, grouped by the class that leads each circle. */
export class Loops {
  readonly #groups = new Map<number, LoopGroup>();
  /** For each node in a loop, the id of the leading class. */
  readonly #groupOf: Int32Array;

  constructor(
    readonly table: ClassTable,
    readonly paths: HolderPaths,
  ) {
    const { graph } = paths;
    const roles = rolesOf(graph);
    const origins = table.classes.map(({ location }) => originOf(location?.file));
    this.#groupOf = new Int32Array(graph.nodeCount);
    forEachComponent(graph, dataNodes(paths), (members, start, end) => {
      if (end - start < 2) return;
      let [declared, plain, objects, origin] = [0, 0, 0, 0];
      for (let at = start; at < end; at++) {
        const id = table.ofNode[members[at]];
        if (roles[members[at]] !== Role.object || id === 0) continue;
        objects++;
        origin |= origins[id];
        if (origins[id] === PROGRAM) declared = Math.min(declared || id, id);
        else plain = Math.min(plain || id, id);
      }
      for (let at = start; at < end && !(origin & PROGRAM); at++) {
        if (roles[members[at]] === Role.function) origin |= originOf(graph.location(members[at])?.file);
      }
      if (objects > 0 && origin !== NODE)
        this.#add(declared || plain, members, start, end, objects, declared !== 0 ? origins : undefined);
    });
  }

  #add(id: number, members: Int32Array, start: number, end: number, objects: number, origins?: number[]): void {
    const group = this.#groups.get(id) ?? { count: 0, objects: 0, largest: 0, entry: 0 };
    if (group.count++ === 0) this.#groups.set(id, group);
    group.objects += objects;
    for (let at = start; at < end; at++) this.#groupOf[members[at]] = id;
    if (end - start <= group.largest) return;
    const { tree, graph } = this.paths;
    const roles = rolesOf(graph);
    const fits = (node: NodeIndex) =>
      this.#groupOf[node] === id &&
      roles[node] === Role.object &&
      (!origins || origins[this.table.ofNode[node]] === PROGRAM);
    group.largest = end - start;
    group.entry = members.subarray(start, end).find(fits) ?? members[start];
    for (let node = group.entry; this.#groupOf[node] === id; node = tree.parent(node))
      if (fits(node)) group.entry = node;
  }

  /** Needs the dominator tree. */
  list(listing: Listing): RetainedCycle[] {
    const { graph, references, sources } = this.paths;
    const retained = retainedByGroup(graph, this.#groupOf, this.table.classes.length);
    const ranked = Array.from(this.#groups, ([id, group]) => ({
      ...group,
      id,
      node: group.entry,
      bytes: retained[id],
    }));
    ranked.sort((a, b) => b.bytes - a.bytes);
    return listing.take(ranked, START_UP_BYTES.holder, ({ id, node, count, objects, bytes }) => {
      const within = (other: NodeIndex) => this.#groupOf[other] === id;
      const isDeclared = originOf(graph.location(node)?.file) === PROGRAM;
      const cycle =
        findCycle(references, sources, node, within) ?? (isDeclared ? longCycle(this.paths, node, within) : undefined);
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
  const className = classOf(graph, start);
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
