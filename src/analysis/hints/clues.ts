import type { NodeIndex } from '../../graph/heap-graph.js';
import type { Holder, Step } from '../../result/result.js';
import type { HolderTree, Hop } from '../holders/holder-tree.js';
import { isValue, rolesOf } from '../holders/node-roles.js';
import type { WrittenNames } from '../holders/written-names.js';

export interface Trail {
  names: WrittenNames;
  tree: HolderTree;
  /** The hops of the holder's path, starting at the marked reference. */
  hops: Hop[];
}

/** The evidence that a hint rule can examine. */
export interface Clues {
  holder: Holder;
  /** The steps up to and including the reference to remove. */
  steps: Step[];
  marked: Step;
  /** The text of `steps`, concatenated. */
  text: string;
  /** Absent for a holder that was read from a report. */
  heap?: Trail & { entry: Entry };
}

/** A hint, and what to do with the marked reference if the user cannot simply remove it. */
export interface Cause {
  hint: string;
  remedy?: string;
}

/** Returns a hint if the clues show the rule's leak mechanism. A rule claims nothing that the clues do not show. */
export type Rule = (clues: Clues) => Cause | string | false | undefined;

const MAX_NODES = 20_000;

/** One of the leaked entries, together with its descendants in the holder tree. */
export class Entry {
  /** The size of each node including its descendants, in breadth-first order. */
  readonly sizes = new Map<NodeIndex, number>();
  readonly bytes: number;
  readonly #parents = new Map<NodeIndex, NodeIndex>();

  constructor({ tree, hops }: Trail) {
    const { graph } = tree;
    const onPath = new Map(hops.map(({ from, to }) => [to, from]));
    // In a Map, the marked reference leads to the internal table, so the entry is the first value after it.
    const head = (hops.find(({ to }) => isValue(rolesOf(graph)[to])) ?? hops[0]).to;
    this.sizes.set(head, graph.selfSize(head));
    for (const node of this.sizes.keys()) {
      for (let edge = graph.firstEdge(node); edge < graph.endEdge(node) && this.sizes.size < MAX_NODES; edge++) {
        const to = graph.edgeTarget(edge);
        if ((onPath.get(to) ?? tree.parent(to)) !== node || this.sizes.has(to) || tree.isEngineHeld(to)) continue;
        this.sizes.set(to, graph.selfSize(to));
        this.#parents.set(to, node);
      }
    }
    for (const [node, parent] of [...this.#parents].reverse()) {
      this.sizes.set(parent, this.bytesOf(parent) + this.bytesOf(node));
    }
    this.bytes = this.bytesOf(head);
  }

  bytesOf(node: NodeIndex | undefined): number {
    return node === undefined ? 0 : (this.sizes.get(node) ?? 0);
  }

  /** Whether a node accounts for most of the entry's size, and is large enough to matter. */
  isBulk(node: NodeIndex | undefined): boolean {
    return this.bytesOf(node) >= Math.max(512, this.bytes / 2);
  }
}
