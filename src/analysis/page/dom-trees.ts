import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';

export const [ATTACHED, DETACHED] = [1, 2];
/** Node also marks its own weakly held wrappers as detached, so DOM nodes are recognised by name. */
export const DOM_NODE =
  /^(?:Detached )?(?:<|(?:HTML|SVG)\w*Element\b|(?:Text|Comment|DocumentFragment|ShadowRoot|HTMLDocument)\b)/;

export const isDomNode = (graph: HeapGraph, node: NodeIndex): boolean =>
  graph.type(node) === 'native' && DOM_NODE.test(graph.name(node));

export const isDocument = (graph: HeapGraph, node: NodeIndex): boolean => graph.name(node).endsWith('HTMLDocument');

interface Tree {
  nodes: NodeIndex[];
  attached: boolean;
}

/** A snapshot's DOM trees. Only nodes that a script has touched are marked attached or not, and decide for the tree. */
export class DomTrees {
  readonly #trees = new Map<NodeIndex, Tree>();

  constructor(
    private readonly graph: HeapGraph,
    nodes: readonly NodeIndex[],
  ) {
    const neighbours = new Map(nodes.map((node): [NodeIndex, NodeIndex[]] => [node, []]));
    const inDocument = new Set<NodeIndex>();
    for (const node of nodes) {
      for (const other of this.#linksOf(node)) {
        // Every node points at its document, whether or not it is attached.
        if (isDocument(graph, other)) continue;
        if (!isDocument(graph, node))
          for (const [a, b] of [
            [node, other],
            [other, node],
          ])
            neighbours.get(a)?.push(b);
        else if (this.#mark(node) !== DETACHED) inDocument.add(other);
      }
    }
    for (const first of nodes) {
      if (this.#trees.has(first)) continue;
      const found = new Set([first]);
      for (const node of found) for (const other of neighbours.get(node) ?? []) found.add(other);
      const all = [...found];
      const has = (mark: number): boolean => all.some((node) => this.#mark(node) === mark);
      const isLive = isDocument(graph, first) || all.some((node) => inDocument.has(node));
      const tree = { nodes: all, attached: has(ATTACHED) || (isLive && !has(DETACHED)) };
      for (const node of all) this.#trees.set(node, tree);
    }
  }

  isAttached(node: NodeIndex): boolean {
    return this.#mark(node) !== DETACHED && this.#trees.get(node)?.attached === true;
  }

  treeOf(node: NodeIndex): readonly NodeIndex[] {
    return this.#trees.get(node)?.nodes ?? [];
  }

  /** Blink's edges have no names. It writes a node's first child, then its document or shadow root, then its parent. */
  parentOf(node: NodeIndex): NodeIndex | undefined {
    const links = this.#linksOf(node);
    const scope = links.findIndex((other) => /^(HTMLDocument|ShadowRoot)$/.test(this.graph.name(other)));
    const parent = scope < 0 ? undefined : links[scope + 1];
    return parent === node || parent === undefined || isDocument(this.graph, parent) ? undefined : parent;
  }

  /** Returns the highest ancestor that can be reached through nodes that satisfy `within`, or else the node itself. */
  topOf(node: NodeIndex, within: (node: NodeIndex) => boolean = () => true): NodeIndex {
    const climbed = new Set([node]);
    let top = node;
    for (let at = this.parentOf(top); at !== undefined && within(at) && !climbed.has(at); at = this.parentOf(top)) {
      top = at;
      climbed.add(at);
    }
    return top;
  }

  #mark(node: NodeIndex): number {
    return this.graph.name(node).startsWith('Detached ') ? DETACHED : this.graph.snapshot.nodes.detachedness[node];
  }

  /** Returns the linked DOM nodes. Properties that a script has set are skipped, as they lead out of the tree. */
  #linksOf(node: NodeIndex): NodeIndex[] {
    return this.graph.children(node, 'element').filter((child) => isDomNode(this.graph, child));
  }
}
