import { HolderTree, type Hop } from '../../analysis/holders/holder-tree.js';
import { isValue, Role, rolesOf } from '../../analysis/holders/node-roles.js';
import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { retainersOf } from './user-scopes.js';

const [UNKNOWN, OUTSIDE] = [-2, -1];

/**
 * Node's record of a context lives only as long as the context, yet a snapshot shows it as the holder. Node's record of
 * an ES module really does hold the context on Node 20, but no change to the project can fix that.
 */
const NODES_RECORD = /^(Node \/ ContextifyContext|(Node \/ )?ModuleWrap)$/;

/**
 * Assigns objects to the sandboxes of test files, and finds the references from outside into finished sandboxes. An
 * object belongs to the realm whose `Object.prototype` it inherits from, and keeps that whole realm alive.
 */
export class SandboxBorders {
  /** Everything that is reachable without passing through a finished sandbox. */
  readonly outside: HolderTree;
  /** Marks the native edges that lead to Node's records (see `NODES_RECORD`). */
  readonly #nodesLinks: Uint8Array;
  readonly #owners: Int32Array;
  readonly #finished: number;
  /** Marks the edges in `#nodesLinks`, and every edge into a finished sandbox. */
  readonly #border: Uint8Array;

  /** `markers` has each sandbox's `Object.prototype`. The running sandbox comes last. */
  constructor(
    readonly graph: HeapGraph,
    markers: (NodeIndex | undefined)[],
  ) {
    this.#finished = markers.length - 1;
    this.#owners = new Int32Array(graph.nodeCount).fill(UNKNOWN);
    for (const [at, marker] of markers.entries()) if (marker !== undefined) this.#owners[marker] = at;
    this.#nodesLinks = new Uint8Array(graph.edgeCount);
    this.#border = new Uint8Array(graph.edgeCount);
    const roles = rolesOf(graph);
    for (let node = 0 as NodeIndex; node < graph.nodeCount; node++) {
      if (roles[node] === Role.realm) this.#owners[node] = this.#ownerOf(graph.child(node, 'initial_object_prototype'));
      else if (roles[node] === Role.object || roles[node] === Role.function) this.#ownerOf(node);
      const isRecord = roles[node] === Role.object || graph.type(node) === 'native';
      if (isRecord && NODES_RECORD.test(graph.name(node))) this.#cutNativeLinksTo(node);
      if (this.#isFinished(node)) for (const [, edge] of retainersOf(graph, node)) this.#border[edge] = 1;
    }
    this.outside = new HolderTree(graph, this.#border);
  }

  #cutNativeLinksTo(node: NodeIndex): void {
    for (const [from, edge] of retainersOf(this.graph, node)) {
      if (!['native', 'synthetic'].includes(this.graph.type(from))) continue;
      this.#nodesLinks[edge] = 1;
      this.#border[edge] = 1;
    }
  }

  #ownerOf(node: NodeIndex | undefined): number {
    const chain: NodeIndex[] = [];
    let at = node;
    for (; at !== undefined && this.#owners[at] === UNKNOWN; at = this.graph.child(at, '__proto__')) {
      this.#owners[at] = OUTSIDE;
      chain.push(at);
    }
    const owner = at === undefined ? OUTSIDE : this.#owners[at];
    for (const link of chain) this.#owners[link] = owner;
    return owner;
  }

  #isFinished(node: NodeIndex): boolean {
    return this.#owners[node] >= 0 && this.#owners[node] < this.#finished;
  }

  /** Returns the index in `markers` of the sandbox that the node belongs to. */
  sandboxOf(node: NodeIndex): number | undefined {
    return this.#owners[node] >= 0 ? this.#owners[node] : undefined;
  }

  /** Lists the references into finished sandboxes that the program made, as opposed to V8, nearest first. */
  entries(): Hop[] {
    const { graph, outside } = this;
    const roles = rolesOf(graph);
    // Keep one reference per object, because a property also appears as an element of its owner's table.
    const found = new Map<NodeIndex, Hop>();
    for (const position of outside.order.subarray(0, outside.engineHeldFrom)) {
      const from = position as NodeIndex;
      for (let edge = graph.firstEdge(from); edge < graph.endEdge(from); edge++) {
        if (!this.#border[edge] || this.#nodesLinks[edge] || !graph.retains(edge)) continue;
        const to = graph.edgeTarget(edge);
        // A WeakMap's value is freed with its key, so only the edge from the key counts.
        const isKeyed = graph.weakMapPair(edge) !== undefined && graph.weakMapPair(edge)?.keyId !== graph.id(from);
        if (isValue(roles[to]) && !isKeyed && !found.has(to)) found.set(to, { from, edge, to });
      }
    }
    return [...found.values()];
  }

  /** Measures what these entries alone keep alive. One sandbox may in turn hold the one before it. */
  heldThrough(entries: Hop[]): { sandboxes: number[]; bytes: number } {
    const { graph, outside } = this;
    const cut = this.#nodesLinks.slice();
    for (const position of outside.order) {
      const [first, end] = [graph.firstEdge(position as NodeIndex), graph.endEdge(position as NodeIndex)];
      cut.set(this.#border.subarray(first, end), first);
    }
    for (const { edge } of entries) cut[edge] = 0;
    const tree = new HolderTree(graph, cut);
    const sandboxes = new Set<number>();
    for (const node of tree.order) if (this.#isFinished(node as NodeIndex)) sandboxes.add(this.#owners[node]);
    return { sandboxes: [...sandboxes].sort((a, b) => a - b), bytes: tree.reachedBytes() - outside.reachedBytes() };
  }
}
