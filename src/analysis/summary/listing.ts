import type { NodeIndex } from '../../graph/heap-graph.js';
import type { Holder } from '../../result/result.js';
import type { HolderPaths } from '../holders/holder-paths.js';
import { isRuntimes } from './start-up.js';

/** The number of extra candidates, which exceeds how many of Node's own entries can outrank a program's in any list. */
const SPARE = 20;

export const candidatesFor = (length: number): number => length + SPARE;

/** Chooses the entries of a list, and finds the path to each. */
export class Listing {
  constructor(
    readonly paths: HolderPaths,
    readonly length: number,
    /** Whether to list the objects that every process has from start-up. */
    private readonly withStartUp: boolean,
  ) {}

  /** Takes ranked candidates until the list is full. The runtime's own objects must be at least `startUpBytes`. */
  take<Candidate extends { node: NodeIndex; bytes: number }, Entry>(
    ranked: readonly Candidate[],
    startUpBytes: number,
    describe: (candidate: Candidate) => Entry | undefined,
  ): (Entry & { id: number; holder?: Holder })[] {
    const entries: (Entry & { id: number; holder?: Holder })[] = [];
    for (const candidate of ranked.slice(0, candidatesFor(this.length))) {
      if (entries.length === this.length) break;
      const { node, bytes } = candidate;
      const holder = this.paths.pathTo(node);
      if (!this.withStartUp && bytes < startUpBytes && isRuntimes(this.paths, node, holder)) continue;
      const entry = describe(candidate);
      if (entry) entries.push({ id: this.paths.graph.id(node), ...entry, holder });
    }
    return entries;
  }
}
