import type { GrowthOptions } from '../analysis/growth/growth.js';
import type { RegisteredRoute } from '../portable/route-pattern.js';
import type { Plan } from '../verdict/evidence.js';
import type { Enclosure } from './experiments/enclosure.js';
import type { PageLab } from './experiments/page/page-lab.js';

/** The settings that the user chose. The rest is derived from the subject's speed and growth. */
export interface Choices {
  /** Iterations to measure, after the warm-up. */
  iterations?: number;
  warmup?: number;
  /** How long to run iterations for. The pauses for snapshots come on top. */
  durationMs?: number;
  /** The most resident memory that the program may have at any time. */
  maxPeakBytes?: number;
  /** How to speak of iterations that are not a scenario's: as requests, or as ticks of so many seconds. */
  unit?: { name: 'request' | 'second'; perIteration: number };
}

/** What may be done to the program once the measuring is over. */
export interface Allowed {
  /** Catch the writes to a holder, to say where entries are added. */
  writes: boolean;
  /** Make a holder look full. This needs a load that we drive. */
  fill: boolean;
  moveClock: boolean;
  /** Fire early the timers that lead to a suspect. */
  fireTimers: boolean;
  /** Watch writes for a moment to find the holder, though no experiment may be run. */
  onlyWatch?: boolean;
  /** Do not seal the program, so output that depends on a faked time or number may leave the process. */
  unsafe?: boolean;
}

export const EVERYTHING: Allowed = { writes: true, fill: true, moveClock: true, fireTimers: true };
export const NOTHING: Allowed = { writes: false, fill: false, moveClock: false, fireTimers: false };

export interface Progress {
  phase: 'warming up' | 'measuring' | 'taking a snapshot' | 'analysing' | 'confirming' | 'testing a suspect';
  /** The number of iterations that have run, including the warm-up. */
  iteration: number;
  /** From 0 to 1, when the length is known. */
  fraction?: number;
  /** How long the phase is likely to take, when that is known. */
  expectedMs?: number;
}

export interface LoopOptions
  extends Choices,
    GrowthOptions,
    Partial<Pick<Plan, 'snapshots' | 'skippedMs' | 'page' | 'acceptsLeaks'>> {
  /** Paths in the findings are relative to this. */
  root: string;
  /** By default, nothing is allowed. */
  allowed?: Allowed;
  /** Seals the program for the experiments. Without it, they may fake a time or number only with `allowed.unsafe`. */
  enclosure?: Enclosure;
  /** The lab of a page, which is used in place of the subject's own. */
  pageLab?: PageLab;
  /** Measures the subject once more, over so many iterations, while an experiment holds its caches full. */
  measureAtLimit?(iterations: number): Promise<void>;
  /** In such a measurement: the labels of the suspects that the first measurement has judged. */
  judgedLabels?: string[];
  /** The patterns by which requests are named, if the load knows them. */
  knownRoutes?: RegisteredRoute[];
  /** Completes "It was not tested for a limit: …". */
  whyUntested?: string;
  /** The subject may be serving users, so its allocations are sampled only sparsely. */
  gentle?: boolean;
  /** Where to write the snapshot with this number, counted from 1. */
  snapshotFile(number: number): string;
  /** By default, each snapshot file is removed as soon as it is read. */
  keepSnapshots?: boolean;
  /** Ends the measurement after the current batch, with what is known. */
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
}

/** What `--snapshots`, `--no-snapshots` and neither of them mean. */
export const snapshotsFor = (flag: boolean | undefined): Plan['snapshots'] =>
  flag === undefined ? 'auto' : flag ? 'always' : 'never';

/** The options for a further measurement, whose snapshots have names of their own and are not kept. */
export function withOwnSnapshots<Options extends LoopOptions>(options: Options, prefix: string): Options {
  const snapshotFile = (number: number): string =>
    options.snapshotFile(number).replace(/[^\\/]*$/, (name) => `${prefix}-${name}`);
  return { ...options, snapshotFile, keepSnapshots: false };
}
