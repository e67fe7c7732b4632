import type { Frame } from '../portable/frame.js';
import type { ClassSummary, HeapTree } from './heap-report.js';
import type { Holder, Step } from './holder.js';

export type { Holder, Step } from './holder.js';

export type Verdict = 'clean' | 'leaking' | 'inconclusive' | 'failed';

/** A `peak` is no leak. It is a finding only above the limit that `--max-peak` sets. */
export type LeakKind = 'growth' | 'retained' | 'undisposed' | 'resource' | 'peak';

export interface Report {
  schemaVersion: 1;
  verdict: Verdict;
  results: Result[];
  /** Set by `--shard`. `suite` identifies the whole list of scenarios that was split. */
  shard?: { index: number; total: number; suite: string };
  /** Baseline entries, or single holders in them, that no longer match anything in the results they came from. */
  staleBaseline?: { fingerprint: string; title: string; holder?: string }[];
}

/** The judgement of one scenario, test, process or series of snapshots. */
export interface Result {
  name: string;
  verdict: Verdict;
  /** What the verdict rests on or, for `failed` and `inconclusive`, the cause and what to do. May span lines. */
  reason?: string;
  /** Why a `leaking` result could not judge everything. If its leaks are accepted, it becomes `inconclusive`. */
  unjudged?: string;
  /** The number of iterations measured, not counting the warm-up. */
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
  /** The detection limits of a clean result: which leaks it rules out. */
  reach?: Reach;
  /** Holders that grew, and were seen to have a limit. */
  bounds?: Bound[];
  /** Set by `run --requests` and `run --explore`: what each route was sent, and its verdict. */
  routes?: RouteResult[];
  /** Each step of the measurement, with the rule that asked for it and what it showed. Only on request (`-v`). */
  steps?: string[];
  /** The data behind the verdict, for a bug report. Present only on request (`-v`), and its shape may change. */
  evidence?: object;
  memory?: MemorySample[];
  /** Set by `scan` and `run` for a Node process. */
  peak?: Peak;
  /** What the last snapshot held. Only when an HTML report is asked for. */
  heap?: HeapOverview;
  /** The changes per class. Set by `diff` when it compares exactly two heaps. */
  changes?: ClassChange[];
}

/** The highest memory of a process, without what leakhound's snapshots and experiments took. */
export interface Peak {
  /** The most that the heap was seen to hold, garbage included. */
  heapBytes: number;
  residentBytes: number;
  /** The memory in use at the end, after a collection. */
  restingBytes: number;
  /** The peak is far above that level. */
  isHigh?: true;
  /** The program reached it before the measurement began. */
  isFromStart?: true;
  /** For a high peak: the functions that had allocated what was alive when the heap was fullest, most bytes first. */
  allocatedAt?: (Frame & { bytes: number })[];
  /** The routes whose requests were under way at that time. */
  requests?: string[];
}

export interface RouteResult {
  /** The method and the pattern: `GET /users/:id`. */
  route: string;
  requests: number;
  /** The count of each status. `left` counts clients that left before one, and `dropped` connections that the server ended. */
  statuses: Record<string, number>;
  /** An `untested` route never answered with success. An `undecided` one may lead to growth that names no route. */
  verdict: 'clean' | 'leaking' | 'undecided' | 'untested' | 'left out';
}

/** The work that adds to a holder. */
export interface Trigger {
  /** The method and the pattern of the route that adds most: `GET /users/:id/export`. */
  request?: string;
  /** Further routes that add to it. */
  otherRequests?: string[];
  /** Set when only the requests that end in this way leave something behind. */
  when?: 'aborted' | 'failed';
  /** The status of those requests, if they all fail with the same. */
  status?: number;
  /** What each such request leaves behind, on average. */
  perRequest?: { count: number; bytes?: number };
  /** The command that sends only this request. */
  reproduce?: string;
  /** The user's function that adds outside any request, and the package or timer that runs it. */
  job?: string;
  runBy?: string;
}

export interface Undecided extends Leak {
  /** What prevented a decision, and what to do about it. */
  why: string;
}

export interface Reach {
  /** The number of iterations over which memory was flat, in the result's unit. */
  iterations: number;
  /** A leak of one object in this many iterations would have been detected. */
  rarestLeak?: number;
  /** A leak of this many bytes per iteration would have been detected. */
  smallestBytes: number;
  /** A leak of this many bytes of native memory per iteration would have been detected. */
  smallestNativeBytes?: number;
  /** `main`, and the scripts of the worker threads and child processes that were measured. */
  threads: string[];
  memory: ('heap' | 'buffers' | 'resources' | 'native')[];
  /** How far the program's repeating timers were run ahead, to reveal growth over time. */
  skippedMs?: number;
}

export interface Bound {
  /** The path to the cache, on one line. */
  holder: string;
  /** The kind of limit. `levelled` means that growth stopped by itself, for a reason that no experiment showed. */
  kind: 'capacity' | 'expiry' | 'levelled';
  entries?: number;
  /** The longest time that an entry stays before it is evicted. */
  lifetimeMs?: number;
  /** The memory that the cache uses at its limit. */
  bytes?: number;
  thread?: string;
}

/** How one class changed between two heaps. `count` and `selfBytes` are differences, and may be negative. */
export interface ClassChange extends Omit<ClassSummary, 'retainedBytes'> {
  /** The number of new instances. It is known only when both snapshots come from one process. */
  added?: number;
}

export interface HeapOverview {
  bytes: number;
  /** The classes, sorted by retained size. */
  classes: ClassSummary[];
  tree: HeapTree;
}

/** Memory in use after a full collection: the JavaScript heap plus what it holds outside. */
export interface MemorySample {
  /** The iteration number, counted from the start of the warm-up. */
  iteration: number;
  bytes: number;
  /** Resident memory that V8 does not know of. */
  nativeBytes?: number;
  /** Set when a snapshot was taken at this sample. */
  snapshot?: true;
}

export interface Leak {
  kind: LeakKind;
  /** Identifies the leak. It stays the same across runs and machines, and when lines move. */
  fingerprint: string;
  /**
   * Set when no snapshot was taken: the fingerprint of the files whose allocations survived. A baseline entry with this
   * fingerprint also accepts the leak.
   */
  filesFingerprint?: string;
  /** What leaks, without figures: `Cart`, `listener onPrice`, `interval (1 h)`. */
  title: string;
  count: number;
  bytes: number;
  /** `nativeBytes` is what the objects keep outside V8's heap, on top of `bytes`. */
  perIteration?: { count: number; bytes: number; nativeBytes?: number };
  /** Replaces `perIteration` for a leak that grows with time, whatever the iterations do. */
  perSecond?: { count: number; bytes: number };
  /** The request, job or timer that adds to the holder. */
  trigger?: Trigger;
  /** Independent holders: the memory is freed only when the marked reference of each is removed. */
  holders: Holder[];
  /** The shortest loop through the leaked objects. Its first step is the `start`, and its last leads back there. */
  cycle?: Step[];
  /** The stack that created the leaked object, source-mapped, with the user's own code first. */
  createdAt?: Frame[];
  /** The stack that added the object to its holder, in the same form as `createdAt`. This is the line to change. */
  addedAt?: Frame[];
  /** Set when a package's code did the adding or the opening: its line. The stacks above begin with the user's call. */
  libraryLine?: Frame & { package: { name: string; version?: string } };
  /** Set when no snapshot was taken: the functions whose allocations survived, most bytes first. */
  allocatedAt?: (Frame & { bytes: number })[];
  /** The experiments that were run to find a limit, or why none could be run. */
  tried?: string;
  /** What became of the growth when an experiment dropped what the marked references had gained. */
  proof?: string;
  /** The script of the worker thread or child process that has the leak. */
  thread?: string;
  hint?: string;
  /** The class of the leaked objects. */
  className?: string;
  /** The running code's names, when `title` and `className` are the source's. Baselines and rules match either. */
  raw?: { title: string; className: string };
  /** The label given to the tracker. */
  label?: string;
  /** The type of the leaked resource, or of the resource that holds the objects: `interval`, `socket`, `descriptor`… */
  resourceType?: string;
  /** Other leaked objects that these objects own, and that are not reported separately. */
  children?: { className: string; count: number }[];
  /** Why the leak was accepted. Set only on an ignored leak. */
  ignoredBecause?: string;
  ignoredBy?: 'rule' | 'budget' | 'filter' | 'baseline';
}

const RANK: Verdict[] = ['failed', 'leaking', 'inconclusive', 'clean'];

export function toReport(results: Result[]): Report {
  const verdict = RANK.find((candidate) => results.some((result) => result.verdict === candidate));
  // No results means that nothing was measured, which is never a pass.
  return { schemaVersion: 1, verdict: verdict ?? 'inconclusive', results };
}
