import type { Frame } from '../portable/frame.js';
import type { ClassSummary, HeapTree } from './heap-report.js';
import type { Holder, Step } from './holder.js';

export type { Holder, Step } from './holder.js';

export type Verdict = 'clean' | 'leaking' | 'inconclusive' | 'failed';

export type LeakKind = 'growth' | 'retained' | 'undisposed' | 'resource';

export interface Report {
  schemaVersion: 1;
  verdict: Verdict;
  results: Result[];
  /** Set by `--shard`. `suite` identifies the whole list of scenarios that was split. */
  shard?: { index: number; total: number; suite: string };
  /** Baseline entries, or single holders of them, that matched nothing where they were once found. */
  staleBaseline?: { fingerprint: string; title: string; holder?: string }[];
}

/** The judgement of one scenario, test, process or series of snapshots. */
export interface Result {
  name: string;
  verdict: Verdict;
  /** What the verdict rests on or, for `failed` and `inconclusive`, the cause and what to do. May span lines. */
  reason?: string;
  /** On a `leaking` result that could not judge everything: why. With its leaks accepted it is `inconclusive`. */
  unjudged?: string;
  /** Iterations measured. The warm-up is not among them. */
  iterations?: number;
  warmupIterations?: number;
  /** What one iteration is, when it is not a call of a scenario's `run`. */
  unit?: 'request' | 'second' | 'snapshot';
  durationMs?: number;
  leaks: Leak[];
  /** Holders that grew, and could be shown neither to leak nor to have a limit. */
  undecided?: Undecided[];
  /** Leaks accepted by an ignore rule, a budget or a baseline. */
  ignored: Leak[];
  /** Things worth knowing that do not change the verdict. */
  notes?: string[];
  /** Reasons to doubt that the right thing was measured, such as a load of which every request failed. */
  warnings?: string[];
  /** The name of the rule that gave the verdict. */
  rule?: string;
  /** On a clean result: what it rules out. */
  reach?: Reach;
  /** Holders that grew, and were seen to have a limit. */
  bounds?: Bound[];
  /** Each step of the measurement, with the rule that asked for it and what it showed. Only on request (`-v`). */
  steps?: string[];
  /** All that the verdict was decided from, for a bug report. Only on request (`-v`); its shape may change. */
  evidence?: object;
  memory?: MemorySample[];
  /** What the last snapshot held. Only when an HTML report is asked for. */
  heap?: HeapOverview;
  /** From `diff`, when it compares just two heaps. */
  changes?: ClassChange[];
}

export interface Undecided extends Leak {
  /** What stood in the way, and what to do. */
  why: string;
}

export interface Reach {
  /** Those over which memory was level, in the result's unit. */
  iterations: number;
  /** A leak of one object in this many iterations would have shown. */
  rarestLeak?: number;
  /** As would one of this many bytes in each. */
  smallestBytes: number;
  /** Or of this many bytes of native memory in each. */
  smallestNativeBytes?: number;
  /** `main`, and the scripts of the worker threads and child processes that were measured. */
  threads: string[];
  memory: ('heap' | 'buffers' | 'resources' | 'native')[];
  /** For how long the program's repeating timers were run ahead, to show growth with time. */
  skippedMs?: number;
}

export interface Bound {
  /** The path to the cache, on one line. */
  holder: string;
  /** `levelled` is growth that stopped by itself, for a reason that no experiment showed. */
  kind: 'capacity' | 'expiry' | 'levelled';
  entries?: number;
  /** How long an entry stays, at most. */
  lifetimeMs?: number;
  /** What it takes at its limit. */
  bytes?: number;
  thread?: string;
}

/** `count` and `selfBytes` are differences, and may be negative. */
export interface ClassChange extends Omit<ClassSummary, 'retainedBytes'> {
  /** How many instances are new. Known only within one process. */
  added?: number;
}

export interface HeapOverview {
  bytes: number;
  /** By retained size. */
  classes: ClassSummary[];
  tree: HeapTree;
}

/** Memory in use after a full collection: the JavaScript heap plus what it holds outside. */
export interface MemorySample {
  /** Counted from the start of the warm-up. */
  iteration: number;
  bytes: number;
  /** Resident memory that V8 does not know of. */
  nativeBytes?: number;
  /** A snapshot was taken here. */
  snapshot?: true;
}

export interface Leak {
  kind: LeakKind;
  /** Stable across runs, machines and moved lines. */
  fingerprint: string;
  /**
   * Where no snapshot was taken: the fingerprint of the files whose allocations stayed. A baseline that has this one
   * accepts the leak too.
   */
  filesFingerprint?: string;
  /** What leaks, without figures: `Cart`, `listener onPrice`, `interval (1 h)`. */
  title: string;
  count: number;
  bytes: number;
  /** `nativeBytes` is what the objects keep outside V8's heap, on top of `bytes`. */
  perIteration?: { count: number; bytes: number; nativeBytes?: number };
  /** In place of `perIteration`, for what grows with time whatever the iterations do. */
  perSecond?: { count: number; bytes: number };
  /** Independent holders: the memory is freed only when the marked reference of each is removed. */
  holders: Holder[];
  /** The shortest loop through the leaked objects. Its first step is the `start`, and its last leads back there. */
  cycle?: Step[];
  /** The stack that made it, source-mapped, with the user's own code first. */
  createdAt?: Frame[];
  /** The stack that put it into its holder, likewise. This is the line to change. */
  addedAt?: Frame[];
  /** Where no snapshot was taken: the functions whose allocations stayed, most bytes first. */
  allocatedAt?: (Frame & { bytes: number })[];
  /** What was tried to find a limit, or why nothing could be. */
  tried?: string;
  /** The script of the worker thread or child process that has it. */
  thread?: string;
  hint?: string;
  /** The class of the leaked objects. */
  className?: string;
  /** What the running code has in their place, when the two are the source's. Baselines and rules match either. */
  raw?: { title: string; className: string };
  /** The label given to the tracker. */
  label?: string;
  /** For a resource, or for objects that one holds: `interval`, `socket`, `descriptor`… */
  resourceType?: string;
  /** Leaked objects that these own, and which are not reported on their own. */
  children?: { className: string; count: number }[];
  /** On an ignored leak: why. */
  ignoredBecause?: string;
  ignoredBy?: 'rule' | 'budget' | 'filter' | 'baseline';
}

const RANK: Verdict[] = ['failed', 'leaking', 'inconclusive', 'clean'];

export function toReport(results: Result[]): Report {
  const verdict = RANK.find((candidate) => results.some((result) => result.verdict === candidate));
  // No results means that nothing was measured, which is never a pass.
  return { schemaVersion: 1, verdict: verdict ?? 'inconclusive', results };
}
