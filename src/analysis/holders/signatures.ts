import type { EdgeIndex, NodeIndex } from '../../graph/heap-graph.js';
import type { HolderTree } from './holder-tree.js';
import type { Reference, References } from './references.js';

/** The references in a signature: enough to tell holders apart, but so few that all links of a long chain match. */
const DEPTH = 5;
const LINK = 'link';

/** How one reference enters a signature. `restart` means that the path to its owner does not matter. */
export interface SignaturePart {
  text: string;
  restart: boolean;
}

/** Returns an edge's part of a signature. It names nodes by id, so it is the same in every snapshot of a process. */
export function partFor(references: References, from: NodeIndex, edge: EdgeIndex): SignaturePart | undefined {
  const reference = references.of(from, edge);
  if (!reference) return undefined;
  const { graph } = references;
  const to = graph.edgeTarget(edge);
  const idOf = (node: NodeIndex | undefined): number => (node === undefined ? 0 : graph.id(node));
  switch (reference.kind) {
    case 'timer': {
      const callback = graph.child(to, '_onTimeout');
      return { text: `timer@${idOf(callback && graph.child(callback, 'shared'))}`, restart: true };
    }
    case 'handle':
      return { text: `handle ${reference.key ?? reference.text}`, restart: true };
    case 'export':
      return { text: `export@${idOf(from)}`, restart: true };
    case 'variable': {
      const scope = graph.child(from, 'scope_info');
      return { text: `${reference.text}@${idOf(scope)}`, restart: scope !== undefined };
    }
    default:
      return { text: isLink(references, reference, from, to) ? LINK : reference.text, restart: false };
  }
}

/** Whether a reference joins two nodes of a list or a tree: a property between objects of the same hidden class. */
export function isLink({ graph }: References, reference: Reference, from: NodeIndex, to: NodeIndex): boolean {
  if (reference.kind !== 'property' || graph.nameIndex(from) !== graph.nameIndex(to)) return false;
  return graph.type(to) === 'object' && graph.child(from, 'map') === graph.child(to, 'map');
}

/** Numbers a holder tree's nodes by the last few references that lead to them. Nodes held alike get equal numbers. */
export class Signatures {
  /** Each node's signature plus one. Zero means unknown, so memory pages for nodes never asked about stay untouched. */
  readonly #ofNode: Int32Array;
  readonly #parts: string[][] = [[]];
  readonly #extensions: Map<string, number>[] = [new Map()];
  readonly #byText = new Map<string, number>();

  constructor(
    readonly tree: HolderTree,
    readonly references: References,
  ) {
    this.#ofNode = new Int32Array(tree.graph.nodeCount);
    this.#ofNode[0] = 1;
  }

  of(node: NodeIndex): number {
    const known = this.#ofNode;
    if (known[node] !== 0) return known[node] - 1;
    const { tree } = this;
    const pending: NodeIndex[] = [];
    for (let at = node; known[at] === 0; at = tree.parent(at)) pending.push(at);
    for (const next of pending.reverse()) {
      const parent = tree.parent(next);
      const part = parent === 0 ? undefined : partFor(this.references, parent, tree.edgeTo(next));
      known[next] = this.extend(known[parent] - 1, part) + 1;
    }
    return known[node] - 1;
  }

  extend(signature: number, part: SignaturePart | undefined): number {
    if (!part) return signature;
    const base = part.restart ? 0 : signature;
    let extended = this.#extensions[base].get(part.text);
    if (extended === undefined) {
      const before = this.#parts[base];
      extended =
        part.text === LINK && before.at(-1) === LINK ? base : this.#intern([...before, part.text].slice(-DEPTH));
      this.#extensions[base].set(part.text, extended);
    }
    return extended;
  }

  endsInLink(signature: number): boolean {
    return this.#parts[signature].at(-1) === LINK;
  }

  /** Returns a form of the signature that can be compared between snapshots of one process. */
  text(signature: number): string {
    return this.#parts[signature].join(' ');
  }

  #intern(parts: string[]): number {
    const text = parts.join(' ');
    let signature = this.#byText.get(text);
    if (signature === undefined) {
      signature = this.#parts.push(parts) - 1;
      this.#extensions.push(new Map());
      this.#byText.set(text, signature);
    }
    return signature;
  }
}
