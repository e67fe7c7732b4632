import fs from 'node:fs';
import { resourceCounts } from '../../../analysis/growth/growing-resources.js';
import { findGroups } from '../../../analysis/growth/object-groups.js';
import type { Measurement } from '../../../analysis/growth/suspects.js';
import { HolderTree } from '../../../analysis/holders/holder-tree.js';
import { References } from '../../../analysis/holders/references.js';
import { Signatures } from '../../../analysis/holders/signatures.js';
import { leaveOutBrowser } from '../../../analysis/page/browser-links.js';
import { loadGraph } from '../../../graph/load-graph.js';
import type { ContainerReading } from '../../../runtime/experiments/container-lab.js';
import type { Named } from '../../named.js';
import type { Pacer } from '../../pacer.js';
import { PAGE_BUDGET } from '../budget.js';
import type { Target } from '../targets.js';
import { Trial } from '../trial.js';
import type { PageLab } from './page-lab.js';

/** Entries differ in size, so a full cache may gain this share of what it gained while it filled. */
const VARYING_SHARE = 0.15;

/** A trial that tells by snapshots what became of the suspects. */
export class PageTrial extends Trial<PageLab> {
  /** How many iterations add one entry to the slowest suspect. */
  readonly perEntry: number;

  constructor(
    pacer: Pacer,
    lab: PageLab,
    private readonly snapshotFile: string,
    targets: readonly Target[],
  ) {
    super(pacer, lab, PAGE_BUDGET);
    const rates = targets.map(({ named }) => named.facts.entryRate ?? 1);
    // Beside a frequent suspect, a rare one would take all the time.
    const slowest = Math.min(...rates.filter((rate) => rate >= Math.min(1, Math.max(...rates)) / 4));
    this.perEntry = Math.min(8, Math.max(1, Math.round(1 / slowest) || 1));
  }

  /** Runs the iterations that add so many entries, and reads the containers. */
  add(entries = this.budget.confirmingEntries): Promise<ContainerReading[]> {
    return this.run(entries * this.perEntry);
  }

  /** How long the iterations for so many entries would take. */
  msFor(entries: number): number {
    return entries * this.perEntry * this.pacer.msPerIteration;
  }

  async snapshot(): Promise<Measurement> {
    const { subject, iteration } = this.pacer;
    try {
      await this.settle();
      const inventory = await subject.capture(this.snapshotFile);
      const graph = await loadGraph(this.snapshotFile);
      leaveOutBrowser(graph);
      return { graph, iteration, inventory };
    } finally {
      fs.rmSync(this.snapshotFile, { force: true });
    }
  }

  /** Returns the targets that have lost half of what they had gained at their attribution. */
  shrunk(targets: readonly Target[], now: Measurement): Target[] {
    // The seal's own objects have come since, and lie in a group whose key names no place. They must not mask a loss.
    const amounts = amountsOf(targets, [now], (key) => key !== '[*]');
    return targets.filter(({ named }) => {
      const [first, last] = [named.suspect.amounts[0], named.suspect.amounts.at(-1) ?? 0];
      return amounts(named).reduce((sum, [then, later]) => sum + later - then, 0) < (last - first) / 2;
    });
  }

  /** Returns the targets of which no part grows while `work` runs the page. */
  async flatDuring(targets: readonly Target[], work: () => Promise<unknown> = () => this.add()): Promise<Target[]> {
    const before = await this.snapshot();
    await work();
    return this.flat(targets, before, await this.snapshot());
  }

  /** Returns the targets of which no part grew from one snapshot to the next. */
  flat(targets: readonly Target[], before: Measurement, after: Measurement): Target[] {
    const amounts = amountsOf(targets, [before, after]);
    const iterations = after.iteration - before.iteration;
    return targets.filter(({ named }) =>
      amounts(named).every(([first, second, third]) => {
        const earlierRate = (second - first) / (before.iteration - named.growth.series[0].iteration);
        const entries = iterations * Math.min(1, named.facts.entryRate ?? 1);
        return third - second < Math.max(entries * 0.75, earlierRate * iterations * VARYING_SHARE);
      }),
    );
  }
}

/** For each part of a suspect that has grown since its first snapshot, gives its amount then and in the later ones. */
function amountsOf(
  [{ named }]: readonly Target[],
  later: Measurement[],
  counts = (_key: string): boolean => true,
): (named: Named) => number[][] {
  const series = [named.growth.series[0], ...later];
  const graphs = series.map(({ graph }) => graph);
  const last = graphs[graphs.length - 1];
  const groups = findGroups(graphs, new Signatures(HolderTree.of(last), new References(last)), () => false);
  return ({ suspect: { basis, keys, resources } }) =>
    basis === 'resources'
      ? [resourceCounts(series, resources[0])]
      : groups
          .filter((group) => group.keys.some((key) => counts(key) && keys.includes(key)))
          .map((group) => group[basis]);
}
