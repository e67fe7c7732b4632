/** What the user fixed, and what the subject allows. */
export interface Plan {
  /** Iterations to measure, after the warm-up. */
  iterations?: number;
  /** How long to run iterations for. The pauses for snapshots come on top. */
  durationMs?: number;
  /** The program runs by itself, and an iteration is a tick of time. */
  timed: boolean;
  /** The time that passes in an iteration, when the clock is moved on between them. */
  skippedMs?: number;
  snapshots: 'auto' | 'always' | 'never';
  /** The compiler is frozen, so memory after a collection is exact. */
  exact: boolean;
  /** Suspects can be tested by running more of the load, with the clock moved on. */
  fills: boolean;
  /** Timers can be fired early too, so there is no need to wait for what expires. */
  skipsTime: boolean;
  /** Its writes can be watched, which finds the containers that grow without a snapshot. */
  watchesWrites?: boolean;
  /** The user has asked for that in place of snapshots, however small the heap is. */
  sparesSnapshots?: boolean;
  /** The project accepts some leaks. A scan that has found one may then still pass, and must know it by its stored name. */
  acceptsLeaks?: boolean;
  heapLimitBytes: number;
  /** It is a web page, whose iterations each take about as long as a thousand of a program's. */
  page?: boolean;
}

/** What one place in the code allocated since sampling began, and is still alive. */
export interface Site {
  key: string;
  /** Live samples, by the round in which they were allocated. */
  samples: number[];
  /** The largest of them. A table that grows is one sample, replaced by a larger. */
  largestBytes: number;
}

/** The subject at rest, after a collection. */
export interface MemoryReading {
  /** Warm-up included. */
  iteration: number;
  /** Spent in iterations since the first look. */
  ms: number;
  /** Of the last batch. */
  msPerIteration: number;
  heapBytes: number;
  /** The heap, the buffers outside it, and the part of WebAssembly memories that is in use. */
  bytes: number;
  /** Resident memory that V8 does not know of. */
  nativeBytes?: number;
  /** Native memory that our snapshots took and the allocator has kept. The program can gain this much unseen. */
  nativeSlackBytes?: number;
  resources: number;
  /** Those among them that are timeouts. */
  timeouts?: number;
  /** How much of what a subject may gain it has gained, from 0 to 1. */
  load: number;
  sampled?: { intervalBytes: number; sites: Site[] };
  /** By suspect: the size of each of its containers, or the number of its resources. */
  counts?: Record<number, number[]>;
  /** The subject was left alone before this look, for its timers to clear things away. */
  afterIdle?: true;
}

/** Something that grew while it was being named. */
export interface SuspectFacts {
  /** Unique within a measurement. */
  id: number;
  /** Shared with the same suspect in another naming. */
  keys: string[];
  /** Its holder, in words. */
  label: string;
  /** What it gained in each iteration of the two rounds: entries, or bytes for a value that grows in place. */
  rates: [number, number];
  /** Entries gained in each iteration. Undefined for a value that grows in place. */
  entryRate?: number;
  bytesPerIteration: number;
  /** What each of its `counts` gains in an iteration. */
  countRates: number[];
  /** A Map, Set, array or dictionary holds its entries. */
  hasContainer: boolean;
  resource?: string;
  /** Nothing that it holds has a native side. */
  isPlain?: true;
  /** Its holder is a table of Node's own. */
  nodesOwn?: true;
  /** Its old entries were seen to go: by the snapshots nearly all of them, or by the watch on writes the oldest. */
  turnedOver?: true;
  /** An excerpt has no path to it from anything that a snapshot would start a path at. */
  unrooted?: true;
  /** Code that adds to it, or a timer that leads to it, can take entries out. Only the schedule goes by this. */
  mayHaveLimit?: true;
  /** It holds tracked instances, of which the user has said that they should go. */
  tracked?: true;
  /** It may have a limit that only running can reach. A linked list, a string, and a page's array that is replaced by a copy cannot be made to look full. */
  untestable?: true;
}

/** Three snapshots, one snapshot, an excerpt of the heap around the containers that grew, or the samples alone. */
export type Method = 'series' | 'single' | 'excerpt' | 'samples';

export interface Attribution {
  method: Method;
  /** The iterations in its two rounds. */
  rounds: [number, number];
  /** How many looks had been taken when it began. */
  start: number;
  /** The index of the first look after it. */
  end: number;
  suspects: SuspectFacts[];
  /** Watching writes had found nothing. */
  afterWrites?: true;
  /** Of an excerpt: the growth in each iteration that its suspects do not account for. */
  unaccountedBytes?: number;
  /** Of the timers that were pending at its last snapshot, where they are known. */
  timerDelaysMs?: number[];
}

/** A `flush` is a batch that was seen to be emptied when it had so many entries. */
export type Limit =
  { kind: 'capacity'; entries: number } | { kind: 'flush'; entries: number } | { kind: 'expiry'; lifetimeMs: number };

/** What testing a suspect showed. */
export interface Outcome {
  limit?: Limit;
  /**
   * How far each experiment went without finding one. After `keptAfterMs` entries went, and their objects stayed. With
   * `unfiredTimers` the clock was moved, but not every timer that leads to the suspect was fired. With `keptAtLimit`
   * it evicts from so many entries on, and a share of them stays all the same. With `outrunsSweeper` it gained entries
   * while a sweeper was removing the overdue ones. With `expiresPartly` some entries expired and others stayed.
   */
  tried?: {
    entries?: number;
    ms?: number;
    keptAfterMs?: number;
    unfiredTimers?: boolean;
    /** No timer leads to it, and the program reads no clock. */
    ignoresTime?: boolean;
    outrunsSweeper?: boolean;
    expiresPartly?: boolean;
    keptAtLimit?: { entries: number; share: number };
  };
  /** Something that suggests a limit, and that no experiment could settle. */
  sign?: string;
  /** The limit that the sign would mean, where it has a number. It only says how long to watch. */
  suggested?: Limit;
  /** Why an experiment on it did not run to its end. A limit may then have been missed. */
  unfinished?: string;
}

/** All that a verdict rests on, as plain data. */
export interface Evidence {
  plan: Plan;
  /** The first ends the warm-up. */
  readings: MemoryReading[];
  attributions: Attribution[];
  /** By suspect. Once it is set, the measuring is over. */
  outcomes?: Record<number, Outcome>;
  /** Why no snapshot can be taken. */
  noSnapshot?: string;
}
