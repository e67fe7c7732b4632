import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { holderFingerprint, stableFile } from '../../result/fingerprint.js';
import type { Holder, Step } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import { noteHints } from '../hints/hints.js';
import { asPageHolder } from '../page/page-holders.js';
import { FamiliarStarts } from './familiar-start.js';
import { HolderTree, type Hop } from './holder-tree.js';
import { classOf } from './node-roles.js';
import { PathStarts, type Start } from './path-start.js';
import { pathText, toInternalSteps, toRawSteps, toSteps } from './path-steps.js';
import { References } from './references.js';
import { markRegistration } from './registrations.js';
import { shownStep } from './run-time-names.js';
import { Signatures } from './signatures.js';
import { WrittenNames } from './written-names.js';

export interface HolderOptions {
  /** Also give each path with V8's tables and contexts left in. */
  internals?: boolean;
  /** Show heap strings and keys that exist only at run time. Off by default, as they can hold passwords and tokens. */
  showStrings?: boolean;
}

/** Describes the paths to the nodes of one graph in the words of the source. */
export class HolderPaths {
  readonly references: References;
  /** Equal signatures mean that nodes are held in the same way. */
  readonly signatures: Signatures;
  readonly starts: PathStarts;
  readonly names: WrittenNames;
  readonly #familiar: FamiliarStarts;
  readonly #rawSteps = new WeakMap<Step[], Step[]>();
  #reachedBytes: number | undefined;

  constructor(
    readonly graph: HeapGraph,
    readonly sources: Sources,
    readonly options: HolderOptions = {},
  ) {
    this.references = new References(graph, options.showStrings);
    this.signatures = new Signatures(HolderTree.of(graph), this.references);
    this.starts = new PathStarts(this.references, sources);
    this.names = new WrittenNames(this.references, sources);
    this.#familiar = new FamiliarStarts(this.names);
  }

  get tree(): HolderTree {
    return this.signatures.tree;
  }

  /** Returns one path to a node, with no reference marked. It needs no extra walk over the graph. */
  pathTo(node: NodeIndex): Holder | undefined {
    if (node === 0 || !this.tree.reaches(node)) return undefined;
    const path = this.tree.pathTo(node);
    const start = this.starts.onPath(path, path.length - 1);
    return this.describe(path, this.starts.closer(path, start, path.length));
  }

  /** The path to a value that grows in place. An array's elements are marked, or else the reference to the value. */
  grown(node: NodeIndex): Holder | undefined {
    if (node === 0 || !this.tree.reaches(node)) return undefined;
    const path = this.tree.pathTo(node);
    const elements = this.graph.child(node, 'table') ?? this.graph.child(node, 'elements');
    if (
      elements !== undefined &&
      this.tree.parent(elements) === node &&
      /^(Array|Map|Set|Object)$/.test(classOf(this.graph, node))
    ) {
      path.push({ from: node, edge: this.tree.edgeTo(elements), to: elements });
    }
    let cut = path.length - 1;
    while (cut > 0 && !this.references.of(path[cut].from, path[cut].edge)) cut--;
    return this.describe(
      path,
      this.starts.closer(path, this.starts.onPath(path, cut), cut),
      classOf(this.graph, node) === 'WebAssembly.Memory' ? undefined : cut,
    );
  }

  /** Returns the tree of what would still be alive if these nodes were gone. */
  without(nodes: readonly NodeIndex[]): HolderTree {
    const { graph } = this;
    const cut = new Uint8Array(graph.edgeCount);
    for (const node of nodes) {
      for (let at = graph.firstRetainer(node); at < graph.endRetainer(node); at++) cut[graph.retainerEdge(at)] = 1;
    }
    return new HolderTree(graph, cut);
  }

  bytesLostIn(tree: HolderTree): number {
    this.#reachedBytes ??= this.tree.reachedBytes();
    return this.#reachedBytes - tree.reachedBytes();
  }

  /** `shown` is an alternative path and mark that are clearer to a reader. They do not enter the fingerprint. */
  describe(path: Hop[], start: Start, cut?: number, shown = { path, cut }): Holder {
    const hops = path.slice(start.index + 1);
    const marked = cut === undefined ? undefined : cut - start.index - 1;
    const raw = toRawSteps(this.references, this.sources, { ...start.step }, hops, marked);
    const steps = raw.map((step) => shownStep(this.references, step));
    // All timer paths have the same start, so the callback is what tells them apart.
    const callback = start.key === 'timer' ? steps.find((step) => step.kind === 'closure') : undefined;
    const key = callback ? `timer ${callback.text} ${stableFile(callback.location?.file ?? '')}` : start.key;
    // The fingerprint uses the raw steps, so that it depends neither on --show-strings nor on available source files.
    const holder: Holder = { text: pathText(steps), steps, fingerprint: holderFingerprint(key, raw) };
    const end = cut ?? path.length - 1;
    // All packages in a page's bundle share one scope, so only the variable itself identifies the package.
    const owner = this.#packageAround(path, end, this.references.blink ? this.#familiar.of(path, start, end) : start);
    if (owner) holder.package = owner;
    if (this.options.internals) holder.internalSteps = toInternalSteps(this.references, { ...start.step }, hops);
    return this.#retell(holder, shown.path, start, shown.cut);
  }

  /** Returns a holder's steps with V8's names instead of the source's. */
  rawSteps({ steps }: Holder): Step[] {
    return this.#rawSteps.get(steps) ?? steps;
  }

  /** Rewrites a holder with the names in the user's source, starting from the nearest object or variable of theirs. */
  #retell(raw: Holder, path: Hop[], rawStart: Start, cut: number | undefined): Holder {
    const { index, step, page } = this.#familiar.of(path, rawStart, cut ?? path.length - 1);
    const marked = cut === undefined ? undefined : cut - index - 1;
    const steps = toSteps(this.references, this.sources, step, path.slice(index + 1), marked);
    const text = pathText(steps);
    const retold = { ...raw, text, steps, ...(text !== raw.text && { rawText: raw.text }) };
    const holder = this.references.blink ? asPageHolder(retold, page) : retold;
    this.#rawSteps.set(steps, raw.steps);
    if (cut === undefined) return holder;
    noteHints(holder, { names: this.names, tree: this.tree, hops: path.slice(cut) });
    markRegistration(holder, this.sources);
    return holder;
  }

  /** The package whose class, function or variable is nearest to the marked reference. */
  #packageAround(path: Hop[], cut: number, start: Pick<Start, 'index' | 'step'>): Holder['package'] {
    const fileOf = (node: NodeIndex): string | undefined => {
      const location = this.graph.location(node);
      return location && !location.file.startsWith('node:') ? this.sources.locate(location).file : undefined;
    };
    let file: string | undefined;
    for (let at = cut; at > start.index && !file; at--) file = fileOf(path[at].from);
    file ??= start.step.location?.file;
    // A listener list or a timer belongs to Node, so the package that made the callback is used instead.
    for (let at = cut; at < path.length && !file; at++) file = fileOf(path[at].to);
    return file === undefined ? undefined : this.sources.packageOf(file);
  }
}
