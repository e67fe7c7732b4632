import type { NodeIndex } from '../../graph/heap-graph.js';
import type { Holder, Step } from '../../result/result.js';
import { hintFor } from '../hints/hints.js';
import { HolderPaths } from './holder-paths.js';
import { HolderSearch } from './holder-search.js';
import { findCycle } from './retained-cycle.js';

export interface Explanation {
  /** Empty when nothing but leakhound itself holds the nodes. */
  holders: Holder[];
  /** The bytes that would be freed with the nodes. */
  bytes: number;
  cycle?: Step[];
  hint?: string;
}

/** Answers "why is this alive" for the nodes of one graph. */
export class Holders extends HolderPaths {
  /** Finds every independent holder of these nodes, each with the reference to remove. */
  explain(nodes: readonly NodeIndex[]): Explanation {
    const search = new HolderSearch(this);
    const first = nodes.find((node) => this.tree.reaches(node));
    if (first === undefined) return { holders: [], bytes: 0 };
    for (let held = search.held(nodes); held.length > 0 && !search.exhausted; held = search.held(held)) {
      search.add(held);
    }
    const without = this.without(nodes);
    const bytes = this.bytesLostIn(without);
    for (const holder of search.found) holder.freesBytes = Math.min(holder.freesBytes ?? 0, bytes);
    const cycle = findCycle(this.references, this.sources, first, (node) => !without.reaches(node));
    return { holders: search.found, bytes, cycle, hint: hintFor(search.found[0]) };
  }
}
