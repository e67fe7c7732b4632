import type { EdgeIndex, HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { PREFETCH_NODES, prefetchEdges } from '../../graph/prefetch.js';
import { EDGE_TYPES, NODE_TYPES } from '../../snapshot/header.js';
import { BlinkNodes, BROWSER_ROOTS } from '../page/blink-nodes.js';
import { type GivenRoots, givenRootsOf } from './given-roots.js';
import { Role, rolesOf, SCENARIO_ROOTS } from './node-roles.js';

export interface Hop {
  from: NodeIndex;
  edge: EdgeIndex;
  to: NodeIndex;
}

/** Links to hidden classes and compiled code. They retain, but no line of source made them. */
const ENGINE_LINKS = new Set(['map', 'shared', 'code', 'feedback_cell', 'initial_map', 'scope_info', 'prototype_info']);
/** The roots that a program adds to. The others are V8's own tables and the native stack. */
const PROGRAM_ROOTS = /^\((Global handles|Traced handles|Micro tasks)\)$/;
/** The links by which a realm holds the program's data. The rest of its native context is built-ins and V8's caches. */
const REALM_LINKS = new Set<string | number>([
  'global_object',
  'global_proxy_object',
  'extension',
  'script_context_table',
]);
const SCENARIO_LINKS = new Set<string | number>(['context', 'scenario']);
const ROOT = 0 as NodeIndex;
const UNREACHED = -1;

const INTERNAL_EDGE = EDGE_TYPES.indexOf('internal');
const CODE_NODE = NODE_TYPES.indexOf('code');
/** Flags on a node: a link to it has been deferred, or it is a WeakMap table that values are waiting for. */
const [DEFERRED, AWAITED] = [1, 2];

const LinkKind = { unknown: 0, plain: 1, engine: 2, weakMapPair: 3 } as const;
const linkKinds = new WeakMap<HeapGraph, Uint8Array>();
const wholeTrees = new WeakMap<HeapGraph, HolderTree>();

/**
 * For every node, the path that best explains why it is alive. It is the shortest from the scenario's context, or
 * else from the program's other roots, and only as a last resort one through V8's own links.
 */
export class HolderTree {
  /** The reached nodes, each after its parent. */
  readonly order: Int32Array;
  /** Nodes from this position in `order` on are held only through V8's own links. */
  readonly engineHeldFrom: number;
  /** Nodes from this position on are held only by the native stack, which belongs to the code taking the snapshot. */
  readonly stackHeldFrom: number;
  readonly #roots: GivenRoots;
  readonly #parents: Int32Array;
  readonly #edges: Uint32Array;
  #engineHeld: Uint8Array | undefined;

  /** Returns the tree with no edges cut. It is built once for each graph and set of given roots. */
  static of(graph: HeapGraph): HolderTree {
    const known = wholeTrees.get(graph);
    const tree = known && known.#roots === givenRootsOf(graph) ? known : new HolderTree(graph);
    wholeTrees.set(graph, tree);
    return tree;
  }

  /** `cut` marks, by edge index, the references to treat as removed. */
  constructor(
    readonly graph: HeapGraph,
    cut?: Uint8Array,
  ) {
    const walk = new Walk(graph, cut);
    walk.run();
    this.order = walk.queue.subarray(0, walk.end);
    this.engineHeldFrom = walk.engineHeldFrom;
    this.stackHeldFrom = walk.stackHeldFrom;
    this.#roots = givenRootsOf(graph);
    this.#parents = walk.parents;
    this.#edges = walk.edges;
  }

  reaches(node: NodeIndex): boolean {
    return this.#parents[node] !== UNREACHED;
  }

  /** Whether nothing but V8's own links, such as an inline cache, or the native stack holds a reached node. */
  isEngineHeld(node: NodeIndex): boolean {
    if (!this.#engineHeld) {
      this.#engineHeld = new Uint8Array(this.graph.nodeCount);
      for (const held of this.order.subarray(this.engineHeldFrom)) this.#engineHeld[held] = 1;
    }
    return this.#engineHeld[node] === 1;
  }

  /** The root is its own parent. */
  parent(node: NodeIndex): NodeIndex {
    return this.#parents[node] as NodeIndex;
  }

  edgeTo(node: NodeIndex): EdgeIndex {
    return this.#edges[node] as EdgeIndex;
  }

  pathTo(node: NodeIndex): Hop[] {
    const path: Hop[] = [];
    for (let to = node; to !== ROOT; to = this.parent(to))
      path.push({ from: this.parent(to), edge: this.edgeTo(to), to });
    return path.reverse();
  }

  reachedBytes(): number {
    let bytes = 0;
    for (let at = 0; at < this.order.length; at++) bytes += this.graph.selfSize(this.order[at] as NodeIndex);
    return bytes;
  }
}

/** A breadth-first search in stages, each run to its end before the next. */
class Walk {
  readonly queue: Int32Array;
  readonly parents: Int32Array;
  readonly edges: Uint32Array;
  end = 0;
  engineHeldFrom = 0;
  stackHeldFrom = 0;
  /** Receives the result of `prefetchEdges` so that its loads are not optimised away. The value has no meaning. */
  prefetched = 0;
  #next = 0;
  /** Pairs of a node and its edge that are deferred until the program's own references have been followed. */
  #deferred: number[] | undefined = [];
  /** For each WeakMap table that has not been reached yet, pairs of a key and the edge to its value. */
  readonly #waiting = new Map<number, number[]>();
  readonly #roles: Uint8Array;
  readonly #kinds: Uint8Array;
  readonly #marks: Uint8Array;

  constructor(
    readonly graph: HeapGraph,
    readonly cut?: Uint8Array,
  ) {
    this.queue = new Int32Array(graph.nodeCount);
    this.parents = new Int32Array(graph.nodeCount).fill(UNREACHED);
    this.edges = new Uint32Array(graph.nodeCount);
    this.#roles = rolesOf(graph);
    this.#marks = new Uint8Array(graph.nodeCount);
    this.#kinds = linkKinds.get(graph) ?? new Uint8Array(graph.stringCount);
    linkKinds.set(graph, this.#kinds);
  }

  run(): void {
    this.parents[ROOT] = ROOT;
    this.queue[this.end++] = ROOT;
    this.#next = 1;
    for (const node of [...scenarioRoots(this.graph), ...givenRootsOf(this.graph).keys()]) {
      this.parents[node] = ROOT;
      this.queue[this.end++] = node;
    }
    // The scenario's roots come first in the queue. Their prototype would lead into leakhound's own modules.
    for (const node of scenarioRoots(this.graph)) {
      for (let edge = this.graph.firstEdge(node); edge < this.graph.endEdge(node); edge++) {
        if (SCENARIO_LINKS.has(this.graph.edgeName(edge))) this.#follow(node, edge);
      }
      this.#next++;
    }
    this.#drain();
    const { tables, stack } = this.#enterRoots();
    this.#drain();

    this.engineHeldFrom = this.end;
    const deferred = this.#deferred ?? [];
    this.#deferred = undefined;
    for (const pairs of [deferred, tables, stack]) {
      this.stackHeldFrom = this.end;
      this.#followAll(pairs);
      this.#drain();
    }
  }

  /** Follows the program's roots, and returns V8's own roots as pairs of a node and an edge to follow later. */
  #enterRoots(): { tables: number[]; stack: number[] } {
    const { graph } = this;
    const tables: number[] = [];
    const stack: number[] = [];
    for (let edge = graph.firstEdge(ROOT); edge < graph.endEdge(ROOT); edge++) {
      const group = graph.edgeTarget(edge);
      if (graph.name(group) !== '(GC roots)') {
        if (graph.edgeType(edge) !== 'weak') this.#follow(ROOT, edge);
        continue;
      }
      this.parents[group] = ROOT;
      this.edges[group] = edge;
      this.queue[this.end++] = group;
      for (let inner = graph.firstEdge(group); inner < graph.endEdge(group); inner++) {
        if (!graph.retains(inner)) continue;
        const name = graph.name(graph.edgeTarget(inner));
        if (PROGRAM_ROOTS.test(name) || (name === BROWSER_ROOTS && BlinkNodes.of(graph))) this.#follow(group, inner);
        else (name === '(Stack roots)' || name === '(Handle scope)' ? stack : tables).push(group, inner);
      }
      // The group's edges are handled above, so move it into the finished part of the queue to avoid expanding it.
      const at = this.queue.indexOf(group, this.#next);
      this.queue.copyWithin(this.#next + 1, this.#next, at);
      this.queue[this.#next++] = group;
    }
    return { tables, stack };
  }

  /** This is the hottest loop of an analysis, so it reads the columns directly and has a fast path for plain edges. */
  #drain(): void {
    const { graph, parents, queue, edges, cut } = this;
    const { firstEdges, types: nodeTypes } = graph.snapshot.nodes;
    const { targets, types, names } = graph.snapshot.edges;
    const kinds = this.#kinds;
    const roles = this.#roles;
    const marks = this.#marks;
    const deferred = this.#deferred;
    let fetched = 0;
    while (this.#next < this.end) {
      if (this.#next >= fetched) {
        fetched = Math.min(this.end, this.#next + PREFETCH_NODES);
        this.prefetched ^= prefetchEdges(graph, queue, this.#next, fetched);
      }
      const node = queue[this.#next++];
      if (marks[node] & AWAITED) this.#followAll(this.#waiting.get(node));
      const isRealm = roles[node] === Role.realm;
      for (let edge = firstEdges[node], end = firstEdges[node + 1]; edge < end; edge++) {
        const to = targets[edge];
        if (parents[to] !== UNREACHED || !graph.retains(edge) || (cut !== undefined && cut[edge] !== 0)) continue;
        const kind = types[edge] === INTERNAL_EDGE ? kinds[names[edge]] || this.#kindOf(edge) : LinkKind.plain;
        if (kind === LinkKind.weakMapPair) this.#followPair(node, edge);
        else if (
          deferred !== undefined &&
          (kind === LinkKind.engine ||
            nodeTypes[to] === CODE_NODE ||
            (isRealm && !REALM_LINKS.has(graph.edgeName(edge))))
        ) {
          // Every object links to its hidden class, and only the first such link would ever be followed.
          if (!(marks[to] & DEFERRED)) deferred.push(node, edge);
          marks[to] |= DEFERRED;
        } else if (roles[to] !== Role.own) {
          parents[to] = node;
          edges[to] = edge;
          queue[this.end++] = to;
        }
      }
    }
  }

  /** A WeakMap's value lives only while both the key and the table do. Its path goes through the key. */
  #followPair(node: NodeIndex, edge: EdgeIndex): void {
    const pair = this.graph.weakMapPair(edge);
    if (pair?.keyId !== this.graph.id(node)) return;
    const table = this.graph.nodeById(pair.tableId);
    if (table === undefined || this.parents[table] !== UNREACHED) this.#follow(node, edge);
    else if (this.#waiting.has(table)) this.#waiting.get(table)?.push(node, edge);
    else {
      this.#waiting.set(table, [node, edge]);
      this.#marks[table] |= AWAITED;
    }
  }

  #followAll(pairs: number[] | undefined): void {
    if (!pairs) return;
    for (let at = 0; at < pairs.length; at += 2) this.#follow(pairs[at] as NodeIndex, pairs[at + 1] as EdgeIndex);
  }

  #follow(from: NodeIndex, edge: EdgeIndex): void {
    const to = this.graph.edgeTarget(edge);
    if (this.parents[to] !== UNREACHED || this.#roles[to] === Role.own || this.cut?.[edge]) return;
    this.parents[to] = from;
    this.edges[to] = edge;
    this.queue[this.end++] = to;
  }

  #kindOf(edge: EdgeIndex): number {
    const name = this.graph.edgeNameIndex(edge);
    if (name < 0) return LinkKind.plain;
    if (this.#kinds[name] === LinkKind.unknown) {
      if (this.graph.edgeNumber(edge) >= 0) this.#kinds[name] = LinkKind.plain;
      else if (this.graph.weakMapPair(edge)) this.#kinds[name] = LinkKind.weakMapPair;
      else this.#kinds[name] = ENGINE_LINKS.has(this.graph.string(name)) ? LinkKind.engine : LinkKind.plain;
    }
    return this.#kinds[name];
  }
}

const knownScenarioRoots = new WeakMap<HeapGraph, NodeIndex[]>();

function scenarioRoots(graph: HeapGraph): NodeIndex[] {
  let found = knownScenarioRoots.get(graph);
  if (found) return found;
  found = [];
  const roles = rolesOf(graph);
  const checked = new Uint8Array(graph.stringCount);
  for (let node = 0 as NodeIndex; node < graph.nodeCount; node++) {
    if (roles[node] !== Role.object || checked[graph.nameIndex(node)]) continue;
    if (graph.name(node) === SCENARIO_ROOTS) found.push(node);
    else checked[graph.nameIndex(node)] = 1;
  }
  knownScenarioRoots.set(graph, found);
  return found;
}
