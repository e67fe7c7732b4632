import fs from 'node:fs';
import { resourceCounts } from '../../../analysis/growth/growing-resources.js';
import { findGroups } from '../../../analysis/growth/object-groups.js';
import type { Measurement } from '../../../analysis/growth/suspects.js';
import { HolderTree } from '../../../analysis/holders/holder-tree.js';
import { References } from '../../../analysis/holders/references.js';
import { Signatures } from '../../../analysis/holders/signatures.js';
import { leaveOutBrowser } from '../../../analysis/page/browser-links.js';
import { loadGraph } from '../../../graph/load-graph.js';
import { within } from '../../../lifecycle/time-limit.js';
import type { TestResult } from '../../../measure/experiments/targets.js';
import type { Named } from '../../../measure/named.js';
import type { Pacer } from '../../../measure/pacer.js';
import type { ContainerReading } from '../agent-calls.js';
import type { PageLab } from './page-lab.js';

/** An iteration that takes this long, and this many times as long as usual, waits for something that we have broken. */
const STALL = { ms: 10_000, iterations: 10 };
/** Entries' worth of iterations between the two snapshots that show whether a suspect has stopped. */
export const CONFIRMING = 4;
/** Entries differ in size, so a full cache may gain this share of what it did while it filled. */
const VARYING_SHARE = 0.15;

/** One suspect under test. `at` has the positions of its receivers among all that the lab watches. */
export interface Target extends TestResult {
  at: number[];
  containers: number[];
}

/** The page or the scenario no longer answers. */
export class Stalled extends Error {}

/** Runs a page for an experiment, and tells by snapshots what became of the suspects. */
export class PageTrial {
  /** Iterations that add one entry to the slowest suspect. */
  readonly perEntry: number;

  constructor(
    private readonly pacer: Pacer,
    private readonly rawLab: PageLab,
    private readonly snapshotFile: string,
    suspects: readonly Named[],
  ) {
    const rates = suspects.map(({ facts }) => facts.entryRate ?? 1);
    // Beside a frequent suspect, a rare one would take all the time.
    const slowest = Math.min(...rates.filter((rate) => rate >= Math.min(1, Math.max(...rates)) / 4));
    this.perEntry = Math.min(8, Math.max(1, Math.round(1 / slowest) || 1));
  }

  readonly lab: PageLab = (method, ...args) => this.#unlessStalled(this.rawLab(method, ...args));

  async #unlessStalled<Value>(work: Promise<Value>): Promise<Value> {
    const stallMs = Math.max(STALL.ms, STALL.iterations * this.pacer.msPerIteration);
    if (!(await within(stallMs, work))) throw new Stalled();
    return work;
  }

  /** Runs the iterations for so many entries, and reads the containers. */
  async run(entries: number): Promise<ContainerReading[]> {
    const { pacer } = this;
    for (let left = entries * this.perEntry; left > 0; left--) {
      pacer.throwIfInterrupted();
      await this.#unlessStalled(pacer.advance(1, Number.POSITIVE_INFINITY));
    }
    // A subject that was stopped has run nothing, which would look like a limit.
    pacer.throwIfInterrupted();
    return this.lab('read');
  }

  /** How long the iterations for so many entries would take. */
  msFor(entries: number): number {
    return entries * this.perEntry * this.pacer.msPerIteration;
  }

  async snapshot(): Promise<Measurement> {
    const { subject, iteration } = this.pacer;
    try {
      await this.#unlessStalled(subject.settle());
      const inventory = await subject.capture(this.snapshotFile);
      const graph = await loadGraph(this.snapshotFile);
      leaveOutBrowser(graph);
      return { graph, iteration, inventory };
    } finally {
      fs.rmSync(this.snapshotFile, { force: true });
    }
  }

  /** Those that have lost half of what they had gained when they were named. */
  shrunk(suspects: readonly Named[], now: Measurement): Named[] {
    const amounts = amountsOf(suspects, [now]);
    return suspects.filter((named) => {
      const [first, last] = [named.suspect.amounts[0], named.suspect.amounts.at(-1) ?? 0];
      return amounts(named).reduce((sum, [then, later]) => sum + later - then, 0) < (last - first) / 2;
    });
  }

  /** The targets of which no part grows while `work` runs the page. */
  async levelDuring(targets: readonly Target[], work: () => Promise<unknown>): Promise<Target[]> {
    const before = await this.snapshot();
    await work();
    const all = targets.map(({ named }) => named);
    const level = this.level(all, before, await this.snapshot());
    return targets.filter(({ named }) => level.includes(named));
  }

  /** Those of which no part grew from one snapshot to the next. */
  level(suspects: readonly Named[], before: Measurement, after: Measurement): Named[] {
    const amounts = amountsOf(suspects, [before, after]);
    const iterations = after.iteration - before.iteration;
    return suspects.filter((named) =>
      amounts(named).every(([first, second, third]) => {
        const earlierRate = (second - first) / (before.iteration - named.growth.series[0].iteration);
        const entries = iterations * Math.min(1, named.facts.entryRate ?? 1);
        return third - second < Math.max(entries * 0.75, earlierRate * iterations * VARYING_SHARE);
      }),
    );
  }
}

/** For each part of a suspect that is larger than at its first snapshot: its amount then, and in these later ones. */
function amountsOf([{ growth }]: readonly Named[], later: Measurement[]): (named: Named) => number[][] {
  const series = [growth.series[0], ...later];
  const graphs = series.map(({ graph }) => graph);
  const last = graphs[graphs.length - 1];
  const groups = findGroups(graphs, new Signatures(HolderTree.of(last), new References(last)), () => false);
  return ({ suspect: { basis, keys, resources } }) =>
    basis === 'resources'
      ? [resourceCounts(series, resources[0])]
      : groups.filter((group) => group.keys.some((key) => keys.includes(key))).map((group) => group[basis]);
}
