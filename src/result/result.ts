import type { Frame } from '../runtime/sources/frame.js';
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
  /** Leaks accepted by an ignore rule, a budget or a baseline. */
  ignored: Leak[];
  /** Things worth knowing that do not change the verdict. */
  notes?: string[];
  memory?: MemorySample[];
  /** What the last snapshot held. Only when an HTML report is asked for. */
  heap?: HeapOverview;
  /** From `diff`, when it compares just two heaps. */
  changes?: ClassChange[];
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
  /** A snapshot was taken here. */
  snapshot?: true;
}

export interface Leak {
  kind: LeakKind;
  /** Stable across runs, machines and moved lines. */
  fingerprint: string;
  /** What leaks, without figures: `Cart`, `listener onPrice`, `interval (1 h)`. */
  title: string;
  count: number;
  bytes: number;
  perIteration?: { count: number; bytes: number };
  /** Independent holders: the memory is freed only when the marked reference of each is removed. */
  holders: Holder[];
  /** The shortest loop through the leaked objects. Its first step is the `start`, and its last leads back there. */
  cycle?: Step[];
  /** The stack that made it, source-mapped, with the user's own code first. */
  createdAt?: Frame[];
  hint?: string;
  /** The class of the leaked objects. */
  className?: string;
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
