import type { Frame, SourceLocation } from '../portable/frame.js';
import type { SnapshotInput } from '../snapshot/byte-source.js';
import type { EdgeType, NodeType } from '../snapshot/header.js';
import type { ReadOptions } from '../snapshot/read-snapshot.js';
import { shortestPath, stronglyConnectedComponents } from './cycles.js';
import type { HeapGraph } from './heap-graph.js';
import { type EdgeIndex, type NodeId, type NodeIndex, ROOT } from './indexes.js';
import { loadGraph } from './load-graph.js';

export type { ReadProgress as LoadProgress } from '../snapshot/read-snapshot.js';
export type { EdgeType, Frame, Graph, NodeId, NodeIndex, NodeType, ReadOptions as LoadOptions, SourceLocation };

/** A reference from one node to another. */
export interface Edge {
  from: NodeIndex;
  to: NodeIndex;
  type: EdgeType;
  /** The name of a property or variable, or the index of an `element` or `hidden` edge. */
  name: string | number;
  /** False for a weak edge, and for the edge from a WeakMap's table to a value: the edge from its key retains. */
  retains: boolean;
}

/**
 * Reads a heap snapshot from a path or a stream, plain or gzipped. Bad input rejects with an error whose `code` is
 * stable and whose message names the cause.
 */
export async function loadSnapshot(input: SnapshotInput, options: ReadOptions = {}): Promise<Graph> {
  if (typeof input !== 'string' && !(Symbol.asyncIterator in Object(input)) && !('href' in Object(input))) {
    throw new TypeError('loadSnapshot takes a path, a file: URL or a readable stream.');
  }
  return new Graph(await loadGraph(input, { ...options, parallel: true }));
}

/** A heap. A node is a number from 0 to `nodeCount - 1`, so that millions of them cost no objects. */
class Graph {
  readonly root: NodeIndex = ROOT;
  readonly nodeCount: number;
  readonly edgeCount: number;
  readonly #graph: HeapGraph;

  /** Use `loadSnapshot`. */
  constructor(graph: HeapGraph) {
    this.#graph = graph;
    this.nodeCount = graph.nodeCount;
    this.edgeCount = graph.edgeCount;
  }

  /** The objects whose constructor has this name. */
  instancesOf(className: string): NodeIndex[] {
    const graph = this.#graph;
    const found: NodeIndex[] = [];
    for (let node = 0; node < this.nodeCount; node++) {
      if (graph.type(node) === 'object' && graph.name(node) === className) found.push(node);
    }
    return found;
  }

  /** The node with an id, such as the `@123` of DevTools or of `analyze`. */
  nodeById(id: NodeId): NodeIndex | undefined {
    return this.#graph.nodeById(id);
  }

  /** V8's id for the node, which is the same in all snapshots of one process. */
  id(node: NodeIndex): NodeId {
    return this.#graph.id(this.#checked(node));
  }

  type(node: NodeIndex): NodeType {
    return this.#graph.type(this.#checked(node));
  }

  /** The constructor of an object, the name of a function, or the first 1,024 characters of a string. */
  name(node: NodeIndex): string {
    return this.#graph.name(this.#checked(node));
  }

  selfSize(node: NodeIndex): number {
    return this.#graph.selfSize(this.#checked(node));
  }

  /** The bytes that would be freed with the node. The first call builds the dominator tree. */
  retainedSize(node: NodeIndex): number {
    return this.#graph.retainedSize(this.#checked(node));
  }

  /** The nearest node on every retaining path to this one. It is the root for the root and for unreachable nodes. */
  dominator(node: NodeIndex): NodeIndex {
    return this.#graph.dominator(this.#checked(node));
  }

  /** Where a function, or an object's constructor, is defined in the code that ran. */
  location(node: NodeIndex): SourceLocation | undefined {
    return this.#graph.location(this.#checked(node));
  }

  /** The frames, innermost first, if the node was created while allocations were tracked, as in a `.heaptimeline`. */
  allocationStack(node: NodeIndex): Frame[] | undefined {
    return this.#graph.allocationStack(this.#checked(node));
  }

  /** What a property, variable or index of the node refers to. Small integers are not nodes. */
  child(node: NodeIndex, name: string | number): NodeIndex | undefined {
    return this.#graph.child(this.#checked(node), name);
  }

  /** The references from a node. */
  edges(node: NodeIndex): Edge[] {
    const first = this.#graph.firstEdge(this.#checked(node));
    return Array.from({ length: this.#graph.endEdge(node) - first }, (_, at) => this.#edge(first + at));
  }

  /** The references to a node. The first call builds an index of them. */
  retainers(node: NodeIndex): Edge[] {
    const graph = this.#graph;
    const first = graph.firstRetainer(this.#checked(node));
    return Array.from({ length: graph.endRetainer(node) - first }, (_, at) =>
      this.#edge(graph.retainerEdge(first + at)),
    );
  }

  /** Searches anew for a shortest retaining path to a node, if any. If `from` is the node, finds a shortest cycle. */
  pathTo(node: NodeIndex, from: NodeIndex = ROOT): Edge[] | undefined {
    if (node === ROOT && from === ROOT) return [];
    return shortestPath(this.#graph, this.#checked(from), this.#checked(node))?.map((edge) => this.#edge(edge));
  }

  /** The groups among these nodes in which each retains every other, through nodes of the group. */
  cycles(nodes: Iterable<NodeIndex>): NodeIndex[][] {
    return stronglyConnectedComponents(
      this.#graph,
      Array.from(nodes, (node) => this.#checked(node)),
    );
  }

  #edge(edge: EdgeIndex): Edge {
    const graph = this.#graph;
    return {
      from: graph.edgeSource(edge),
      to: graph.edgeTarget(edge),
      type: graph.edgeType(edge),
      name: graph.edgeName(edge),
      retains: graph.retains(edge),
    };
  }

  #checked(node: NodeIndex): NodeIndex {
    if (Number.isInteger(node) && node >= 0 && node < this.nodeCount) return node;
    throw new RangeError(`${node} is not a node: they run from 0 to ${this.nodeCount - 1}. For an id, use nodeById.`);
  }
}
