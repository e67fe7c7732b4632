import type { Frame, SourceLocation } from '../portable/frame.js';
import { EDGE_TYPES, type EdgeType, FIRST_NAMED_EDGE, NODE_TYPES, type NodeType } from '../snapshot/header.js';
import type { Snapshot } from '../snapshot/parse-snapshot.js';
import { AllocationStacks } from './allocation-stacks.js';
import { buildDominatorTree, type DominatorTree, type FlowGraph, sum } from './dominators.js';
import { IdIndex } from './id-index.js';
import type { EdgeIndex, NodeId, NodeIndex, RetainerIndex } from './indexes.js';
import { Locations } from './locations.js';
import { buildRetainers, EdgeSources, type Retainers } from './retainers.js';
import { weakenStringTables } from './string-tables.js';
import { markTableEdges, parsePair, WEAK_EDGE, type WeakMapPair } from './weak-maps.js';

export type { EdgeType, NodeType } from '../snapshot/header.js';
export { type EdgeIndex, type NodeId, type NodeIndex, type RetainerIndex, ROOT } from './indexes.js';
export type { WeakMapPair } from './weak-maps.js';

const EDGE_TYPE_NAMES: readonly EdgeType[] = [...EDGE_TYPES, 'internal'];
/** Decoded strings are cached by the low bits of their index. A full cache would not fit the heap for a large file. */
const CACHED_STRINGS = 1 << 16;

/** A snapshot in navigable form. Accessors do not check their arguments. Everything derived is built on first use. */
export class HeapGraph {
  readonly nodeCount: number;
  readonly edgeCount: number;
  readonly stringCount: number;

  readonly #nodeTypes: Uint8Array;
  readonly #nodeNames: Uint32Array;
  readonly #ids: Uint32Array;
  readonly #selfSizes: Uint32Array | Float64Array;
  readonly #firstEdges: Int32Array;
  readonly #edgeTypes: Uint8Array;
  readonly #edgeNames: Uint32Array;
  readonly #edgeTargets: Int32Array;
  readonly #weakMapTables: Map<NodeId, NodeIndex>;
  readonly #cachedIndexes: Int32Array;
  readonly #cachedStrings: string[];

  #lastPair: { name: number; pair?: WeakMapPair } = { name: -1 };
  #edgeSources: EdgeSources | undefined;
  #retainers: Retainers | undefined;
  #dominatorTree: DominatorTree | undefined;
  #idIndex: IdIndex | undefined;
  #locations: Locations | undefined;
  #allocationStacks: AllocationStacks | undefined;

  constructor(readonly snapshot: Snapshot) {
    weakenStringTables(snapshot);
    this.#weakMapTables = markTableEdges(snapshot);
    const { header, nodes, edges, strings } = snapshot;
    this.nodeCount = header.nodeCount;
    this.edgeCount = header.edgeCount;
    this.stringCount = strings.count;
    this.#cachedIndexes = new Int32Array(Math.min(CACHED_STRINGS, strings.count)).fill(-1);
    this.#cachedStrings = new Array<string>(this.#cachedIndexes.length).fill('');
    this.#nodeTypes = nodes.types;
    this.#nodeNames = nodes.names;
    this.#ids = nodes.ids;
    this.#selfSizes = nodes.selfSizes;
    this.#firstEdges = nodes.firstEdges;
    this.#edgeTypes = edges.types;
    this.#edgeNames = edges.names;
    this.#edgeTargets = edges.targets;
  }

  string(index: number): string {
    const slot = index & (CACHED_STRINGS - 1);
    if (this.#cachedIndexes[slot] !== index) {
      this.#cachedIndexes[slot] = index;
      this.#cachedStrings[slot] = this.snapshot.strings.decode(index);
    }
    return this.#cachedStrings[slot];
  }

  id(node: NodeIndex): NodeId {
    return this.#ids[node];
  }

  type(node: NodeIndex): NodeType {
    return NODE_TYPES[this.#nodeTypes[node]];
  }

  /** The constructor of an object, the name of a function, or the first 1,024 characters of a string. */
  name(node: NodeIndex): string {
    return this.string(this.#nodeNames[node]);
  }

  nameIndex(node: NodeIndex): number {
    return this.#nodeNames[node];
  }

  selfSize(node: NodeIndex): number {
    return this.#selfSizes[node];
  }

  totalSize(): number {
    return sum(this.#selfSizes);
  }

  firstEdge(node: NodeIndex): EdgeIndex {
    return this.#firstEdges[node];
  }

  /** One past the node's last edge. */
  endEdge(node: NodeIndex): EdgeIndex {
    return this.#firstEdges[node + 1];
  }

  edgeTarget(edge: EdgeIndex): NodeIndex {
    return this.#edgeTargets[edge];
  }

  edgeSource(edge: EdgeIndex): NodeIndex {
    this.#edgeSources ??= new EdgeSources(this.#firstEdges);
    return this.#edgeSources.get(edge);
  }

  edgeType(edge: EdgeIndex): EdgeType {
    return EDGE_TYPE_NAMES[this.#edgeTypes[edge]];
  }

  /** Returns the edge's name, which is a number for `element` and `hidden` edges. */
  edgeName(edge: EdgeIndex): string | number {
    return this.#edgeTypes[edge] < FIRST_NAMED_EDGE ? this.#edgeNames[edge] : this.string(this.#edgeNames[edge]);
  }

  /** Returns the edge's index, or its name if that is numeric as in V8's tables, or else NaN. It decodes no string. */
  edgeNumber(edge: EdgeIndex): number {
    const name = this.#edgeNames[edge];
    return this.#edgeTypes[edge] < FIRST_NAMED_EDGE ? name : this.snapshot.strings.toNumber(name);
  }

  /** Returns the position of the edge's name in the string table, or -1 for `element` and `hidden` edges. */
  edgeNameIndex(edge: EdgeIndex): number {
    return this.#edgeTypes[edge] < FIRST_NAMED_EDGE ? -1 : this.#edgeNames[edge];
  }

  /**
   * Whether the edge keeps its target alive. A weak edge does not, nor does the edge from a WeakMap's table to a value:
   * the key's edge stands for the entry. This is decided at load time.
   */
  retains(edge: EdgeIndex): boolean {
    return this.#edgeTypes[edge] < WEAK_EDGE;
  }

  /** Parses either edge of a WeakMap entry, the key's or the table's. It quickly returns undefined for other edges. */
  weakMapPair(edge: EdgeIndex): WeakMapPair | undefined {
    if (this.edgeType(edge) !== 'internal') return undefined;
    const { offsets, bytes } = this.snapshot.strings;
    const name = this.#edgeNames[edge];
    if (bytes[offsets[name + 1] - 1] !== 0x29) return undefined;
    // A walk asks about one edge twice in a row: first whether it is a pair, and then which pair.
    if (this.#lastPair.name !== name) this.#lastPair = { name, pair: parsePair(this.snapshot.strings.decode(name)) };
    return this.#lastPair.pair;
  }

  /** The target of the node's first edge of this name or index, weak or not. */
  child(node: NodeIndex, edgeName: string | number): NodeIndex | undefined {
    for (let edge = this.firstEdge(node), end = this.endEdge(node); edge < end; edge++) {
      if (this.edgeName(edge) === edgeName) return this.#edgeTargets[edge];
    }
    return undefined;
  }

  /** The targets of all the node's edges, weak or not, or only of the edges of one type. */
  children(node: NodeIndex, edgeType?: EdgeType): NodeIndex[] {
    const children: NodeIndex[] = [];
    for (let edge = this.firstEdge(node), end = this.endEdge(node); edge < end; edge++) {
      if (edgeType === undefined || this.edgeType(edge) === edgeType) children.push(this.#edgeTargets[edge]);
    }
    return children;
  }

  nodeById(id: NodeId): NodeIndex | undefined {
    // Every search for holders looks up WeakMap tables, and would otherwise have to build the whole id index.
    const table = this.#weakMapTables.get(id);
    if (table !== undefined) return table;
    this.#idIndex ??= new IdIndex(this.#ids);
    return this.#idIndex.get(id);
  }

  /** Retainers are all edges into a node: test each with `retains`. The index costs 4 bytes an edge. */
  firstRetainer(node: NodeIndex): RetainerIndex {
    return this.#retainerIndex().first[node];
  }

  endRetainer(node: NodeIndex): RetainerIndex {
    return this.#retainerIndex().first[node + 1];
  }

  retainerNode(retainer: RetainerIndex): NodeIndex {
    return this.edgeSource(this.retainerEdge(retainer));
  }

  retainerEdge(retainer: RetainerIndex): EdgeIndex {
    return this.#retainerIndex().edges[retainer];
  }

  #retainerIndex(): Retainers {
    this.#retainers ??= buildRetainers(this.nodeCount, this.#edgeTargets);
    return this.#retainers;
  }

  /** The nearest node on every retaining path to this one. It is the root for the root and for unreachable nodes. */
  dominator(node: NodeIndex): NodeIndex {
    return this.dominatorTree().dominators[node];
  }

  /** The bytes that would be freed with the node. */
  retainedSize(node: NodeIndex): number {
    return this.dominatorTree().retainedSizes[node];
  }

  dominatorTree(): DominatorTree {
    this.#dominatorTree ??= buildDominatorTree(this.flowGraph());
    return this.#dominatorTree;
  }

  /** Takes over indexes that another thread has built from `flowGraph()`. */
  adopt(dominatorTree: DominatorTree, retainers: Retainers): void {
    this.#dominatorTree ??= dominatorTree;
    this.#retainers ??= retainers;
  }

  flowGraph(): FlowGraph {
    return {
      firstEdges: this.#firstEdges,
      edgeTypes: this.#edgeTypes,
      edgeTargets: this.#edgeTargets,
      selfSizes: this.#selfSizes,
    };
  }

  /** Where a function, or an object's constructor, is defined. `file` is the script's name as V8 has it. */
  location(node: NodeIndex): SourceLocation | undefined {
    this.#locations ??= new Locations(this);
    return this.#locations.get(node);
  }

  /** Returns the frames, innermost first, if the node was created while V8 was tracking allocations. */
  allocationStack(node: NodeIndex): Frame[] | undefined {
    const traceNodeId = this.snapshot.nodes.traceNodeIds[node];
    if (traceNodeId === 0) return undefined;
    this.#allocationStacks ??= new AllocationStacks(this.snapshot);
    return this.#allocationStacks.get(traceNodeId);
  }
}
