import type { NodeIndex } from '../../graph/heap-graph.js';
import type { Holder } from '../../result/result.js';
import type { HolderPaths } from '../holders/holder-paths.js';
import { isRuntimes } from './start-up.js';

/** More than the entries of Node's own that can come before a program's in any list. */
const SPARE = 20;

/** How many candidates it takes to fill a list. */
export const candidatesFor = (length: number): number => length + SPARE;

/** Chooses the entries of a list, and finds the path to each. */
export class Listing {
  constructor(
    readonly paths: HolderPaths,
    readonly length: number,
    /** Whether to keep what every process has from its start. */
    private readonly withStartUp: boolean,
  ) {}

  /** Takes ranked candidates until the list is full. Those of the runtime's own must reach `startUpBytes`. */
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
