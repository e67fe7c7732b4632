import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { groupBy } from '../../portable/group-by.js';
import type { Holder } from '../../result/result.js';
import type { HolderPaths } from './holder-paths.js';
import { HolderTree, type Hop } from './holder-tree.js';
import { classOf, isValue, rolesOf } from './node-roles.js';
import type { Start } from './path-start.js';
import type { Reference } from './references.js';
import { Signatures } from './signatures.js';
import { type Leaking, type MarkedPath, tellingPath } from './telling-path.js';

/** More independent holders than this are no help to a reader, and each costs two walks over the graph. */
const MAX_HOLDERS = 6;

/** Finds holders one after another: each is found in the graph that remains when those before it are removed. */
export class HolderSearch {
  readonly found: Holder[] = [];
  /** For each holder found, its path as it is shown. */
  readonly trails = new Map<Holder, MarkedPath>();
  signatures: Signatures;
  readonly #cut: Uint8Array;
  #attempts = 0;

  constructor(
    readonly paths: HolderPaths,
    readonly leaking?: Leaking,
  ) {
    this.signatures = paths.signatures;
    this.#cut = new Uint8Array(paths.graph.edgeCount);
  }

  get tree(): HolderTree {
    return this.signatures.tree;
  }

  get exhausted(): boolean {
    return this.#attempts >= MAX_HOLDERS;
  }

  held(nodes: readonly NodeIndex[]): NodeIndex[] {
    const first = this.#attempts === 0;
    // Once the program's references are cut, V8 eventually releases the nodes that only it still holds.
    return nodes.filter((node) => this.tree.reaches(node) && (first || !this.tree.isEngineHeld(node)));
  }

  /** Adds the holder of most of these nodes. `head`, if known, is the node that the marked reference leads to. */
  add(nodes: readonly NodeIndex[], head?: NodeIndex): void {
    const { paths } = this;
    const { graph, references, starts } = paths;
    const ancestors = this.#ancestorsOf(nodes);
    const path = this.tree.pathTo(this.#typical(nodes, ancestors));
    const referenceAt = (at: number): Reference | undefined =>
      path[at].from === 0 ? undefined : references.of(path[at].from, path[at].edge);

    let cut = head === undefined ? this.#fork(path, ancestors, nodes.length) : this.#firstLike(path, head);
    while (cut > 0 && !referenceAt(cut)) cut--;
    // Timers are linked to each other in one list, and the last timer on the path is the one that holds the nodes.
    while (
      cut >= 0 &&
      cut + 1 < path.length &&
      referenceAt(cut)?.kind === 'timer' &&
      referenceAt(cut + 1)?.kind === 'timer'
    )
      cut++;
    const start = starts.onPath(path, cut < 0 ? path.length - 1 : cut);
    if (cut < 0) cut = likelyCut(path, start, referenceAt);

    const entry = this.leaking && this.found.length > 0 ? this.#entryAround(path, start, cut, ancestors) : cut;
    // With a series of snapshots, the object group includes a second container's entries, so the cut is already at the
    // entry. Sampling may have missed those entries, but must give the same fingerprint.
    if (this.leaking?.isSampled) cut = entry;
    const shown = this.leaking ? tellingPath(paths, { path, cut: entry }, this.leaking) : { path, cut };
    const own = this.#edgesLike(path[cut], ancestors);
    const alone = new HolderTree(graph, own);
    for (let edge = 0; edge < own.length; edge++) this.#cut[edge] |= own[edge];
    const rest = this.found.length === 0 ? alone : new HolderTree(graph, this.#cut);
    this.signatures = new Signatures(rest, references);

    const holder = paths.describe(path, starts.closer(path, start, cut), cut, shown);
    this.trails.set(holder, shown);
    holder.freesBytes = paths.bytesLostIn(alone);
    // A browser keeps a handle to each object that it has wrapped, and drops it when the program's references go.
    const incidental = this.found.length > 0 && !start.known && start.index === cut;
    const isSame = (other: Holder): boolean =>
      other.fingerprint === holder.fingerprint || this.#markOneContainer(shown, this.trails.get(other));
    if (!incidental && !this.found.some(isSame)) this.found.push(holder);
    this.#attempts++;
  }

  /** Returns the depth in the holder tree of these nodes and all their ancestors. */
  #ancestorsOf(nodes: readonly NodeIndex[]): Map<NodeIndex, number> {
    const depths = new Map<NodeIndex, number>([[0 as NodeIndex, 0]]);
    for (const node of nodes) {
      const climbed: NodeIndex[] = [];
      let at = node;
      for (; !depths.has(at); at = this.tree.parent(at)) climbed.push(at);
      let depth = depths.get(at) ?? 0;
      for (const next of climbed.reverse()) depths.set(next, ++depth);
    }
    return depths;
  }

  /** Picks the deepest of the nodes that are held in the most common way, so that a chain shows its whole length. */
  #typical(nodes: readonly NodeIndex[], depths: Map<NodeIndex, number>): NodeIndex {
    const ways = Array.from(groupBy(nodes, (node) => this.signatures.of(node)).values());
    const common = ways.reduce((a, b) => (b.length > a.length ? b : a));
    return common.reduce((a, b) => ((depths.get(b) ?? 0) > (depths.get(a) ?? 0) ? b : a));
  }

  /** Moves the mark from a variable or property that each of many entries has to the collection that holds them. */
  #entryAround(path: Hop[], start: Start, cut: number, ancestors: Map<NodeIndex, number>): number {
    const { graph, references } = this.paths;
    const kindAt = (at: number) => references.of(path[at].from, path[at].edge)?.kind;
    if (cut <= start.index || !/^(variable|property)$/.test(kindAt(cut) ?? '')) return cut;
    const populations = groupBy(ancestors.keys(), (node) => this.signatures.of(node));
    let element: number | undefined;
    for (let at = start.index + 1; at < cut; at++) {
      if (kindAt(at)) element = kindAt(at) === 'element' ? at : undefined;
      const { to } = path[at];
      const alike =
        populations.get(this.signatures.of(to))?.filter((node) => graph.type(node) === graph.type(to)) ?? [];
      if (element !== undefined && isValue(rolesOf(graph)[to]) && alike.length > 2) return element;
    }
    return cut;
  }

  #markOneContainer(a: MarkedPath, b: MarkedPath | undefined): boolean {
    const [first, second] = [a.path[a.cut], b?.path[b.cut]];
    const isElement = ({ from, edge }: Hop): boolean =>
      from !== 0 && this.paths.references.of(from, edge)?.kind === 'element';
    return first.from === second?.from && isElement(first) && isElement(second);
  }

  #firstLike(path: Hop[], head: NodeIndex): number {
    const { graph } = this.paths;
    const wanted = this.signatures.of(head);
    const exact = path.findIndex(({ to }) => to === head);
    if (exact >= 0) return exact;
    return path.findIndex(({ to }) => this.signatures.of(to) === wanted && graph.type(to) === graph.type(head));
  }

  /** Returns the index of the hop where the paths to the nodes diverge for good, or -1 if there is only one path. */
  #fork(path: Hop[], ancestors: Map<NodeIndex, number>, count: number): number {
    if (count < 2) return -1;
    const roles = rolesOf(this.paths.graph);
    const values = [...ancestors.keys()].filter((node) => isValue(roles[node]));
    const kindOf = (node: NodeIndex): string => `${this.signatures.of(node)} ${classOf(this.paths.graph, node)}`;
    const populations = groupBy(values, kindOf);
    const populationOf = (node: NodeIndex): number => populations.get(kindOf(node))?.length ?? 0;
    return path.findIndex(({ to }) => isValue(roles[to]) && populationOf(to) >= Math.max(2, count / 2));
  }

  /** Returns a mask of the hop's edge and of every other edge by which the same reference leads to the nodes. */
  #edgesLike(hop: Hop, ancestors: Map<NodeIndex, number>): Uint8Array {
    const { graph, references } = this.paths;
    const cut = new Uint8Array(graph.edgeCount);
    cut[hop.edge] = 1;
    const signature = this.signatures.of(hop.to);
    const done = new Set<string>();
    for (const node of ancestors.keys()) {
      if (node === 0 || this.signatures.of(node) !== signature) continue;
      const owner = this.tree.parent(node);
      const reference = owner === 0 ? undefined : references.of(owner, this.tree.edgeTo(node));
      if (reference?.kind === 'timer' || reference?.kind === 'handle') {
        // Closing a handle or clearing a timer drops every reference that the runtime has to it, and no other.
        for (let at = graph.firstRetainer(node); at < graph.endRetainer(node); at++) {
          const edge = graph.retainerEdge(at);
          if (references.of(graph.retainerNode(at), edge)?.kind === reference.kind) cut[edge] = 1;
        }
      } else if (reference && !done.has(`${owner} ${reference.text}`)) {
        done.add(`${owner} ${reference.text}`);
        for (let edge = graph.firstEdge(owner); edge < graph.endEdge(owner); edge++) {
          if (references.of(owner, edge)?.text === reference.text) cut[edge] = 1;
        }
        if (reference.kind === 'property') cutInDictionary(graph, owner, node, cut);
      }
    }
    return cut;
  }
}

/** V8 writes a dictionary's property twice: by name, and through its table (for a global, via a cell in the table). */
function cutInDictionary(graph: HeapGraph, owner: NodeIndex, value: NodeIndex, cut: Uint8Array): void {
  const table = graph.child(owner, 'properties');
  if (table === undefined) return;
  for (let edge = graph.firstEdge(table); edge < graph.endEdge(table); edge++) {
    const entry = graph.edgeTarget(edge);
    if (entry === value || (graph.name(entry) === 'system / PropertyCell' && graph.child(entry, 'value') === value))
      cut[edge] = 1;
  }
}

/** Guesses the faulty reference when there is only one path to go by. It is usually an entry in a collection. */
function likelyCut(path: Hop[], start: Start, referenceAt: (at: number) => Reference | undefined): number {
  const first = referenceAt(start.index)?.kind;
  if (first === 'timer') return start.index;
  let last = start.index;
  let entry: number | undefined;
  for (let at = start.index + 1; at < path.length; at++) {
    const reference = referenceAt(at);
    if (!reference) continue;
    const isListener = referenceAt(last)?.text === '._events';
    const isEntry = reference.kind === 'element' || reference.kind === 'internal' || isListener;
    // Beyond a callback's variables, the path is inside the data that the entry holds.
    if (entry !== undefined && reference.kind === 'variable') break;
    if (isEntry) entry = at;
    last = at;
  }
  return entry ?? last;
}
