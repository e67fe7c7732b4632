/** The settings that the user chose, and what can be done with the subject (the program or thread being measured). */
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
  /** Timers can also be fired early, so there is no need to wait for entries to expire. */
  skipsTime: boolean;
  /** The subject's writes can be watched, which finds the growing containers without a snapshot. */
  watchesWrites?: boolean;
  /** The user asked for writes to be watched instead of taking snapshots, however small the heap is. */
  sparesSnapshots?: boolean;
  /** The project accepts some leaks, so a scan with a leak may still pass, and must identify it by its stored name. */
  acceptsLeaks?: boolean;
  heapLimitBytes: number;
  /** The subject is a web page, where one iteration takes about as long as a thousand do in a Node program. */
  page?: boolean;
}

/** What one place in the code allocated since sampling began, and is still alive. */
export interface Site {
  key: string;
  /** Live samples, by the round in which they were allocated. */
  samples: number[];
  /** The size of the largest sample. A growing table shows as one sample that is replaced by a larger one. */
  largestBytes: number;
}

/** A measurement of the subject while it is at rest, after a garbage collection. */
export interface MemoryReading {
  /** The number of iterations that have run, including the warm-up. */
  iteration: number;
  /** The time spent in iterations since the first reading. */
  ms: number;
  /** The pace of the last round. */
  msPerIteration: number;
  heapBytes: number;
  /** The heap, the buffers outside it, and the part of WebAssembly memories that is in use. */
  bytes: number;
  /** Resident memory that V8 does not know of. */
  nativeBytes?: number;
  /** Native memory that our snapshots took and the allocator has kept. The program can gain this much unseen. */
  nativeSlackBytes?: number;
  resources: number;
  /** How many of the resources are timeouts. */
  timeouts?: number;
  /** The share of its allowed growth that the subject has used, from 0 to 1. */
  load: number;
  sampled?: { intervalBytes: number; sites: Site[] };
  /** By suspect: the size of each of its containers, or the number of its resources. */
  counts?: Record<number, number[]>;
  /** The subject was left idle before this reading, so that its timers could clear things away. */
  afterIdle?: true;
}

/** Something that grew during an attribution. */
export interface SuspectFacts {
  /** Unique within a measurement. */
  id: number;
  /** These identify the same suspect in another attribution. */
  keys: string[];
  /** Its holder, in words. */
  label: string;
  /** What it gained in each iteration of the two rounds: entries, or bytes for a value that grows in place. */
  rates: [number, number];
  /** Entries gained in each iteration. Undefined for a value that grows in place. */
  entryRate?: number;
  bytesPerIteration: number;
  /** What each of the suspect's `counts` in a memory reading gains per iteration. */
  countRates: number[];
  /** A Map, Set, array or dictionary holds its entries. */
  hasContainer: boolean;
  resource?: string;
  /** Nothing that it holds has a native side. */
  isPlain?: true;
  /** Its holder is a table of Node's own. */
  nodesOwn?: true;
  /** Its old entries were seen to go: snapshots saw nearly all of them go, or the write watcher saw the oldest go. */
  turnedOver?: true;
  /** The excerpt has no path to the suspect from any root at which a snapshot's path would start. */
  unrooted?: true;
  /** Code that adds to it, or a timer that leads to it, can remove entries. Only the schedule uses this. */
  mayHaveLimit?: true;
  /** It holds tracked instances, which the user has declared should be collected. */
  tracked?: true;
  /**
   * It may have a limit that only a longer run can reach. A linked list, a string, and a page's array that is replaced
   * by a copy cannot be made to look full.
   */
  untestable?: true;
}

/**
 * How an attribution finds the holders. A `series` is three snapshots with a round between each two, `single` is one
 * snapshot, an `excerpt` is the heap around the containers that grew, and `samples` are allocation samples alone.
 */
export type Method = 'series' | 'single' | 'excerpt' | 'samples';

export interface Attribution {
  method: Method;
  /** The iterations in its two rounds. */
  rounds: [number, number];
  /** The number of memory readings that had been taken when the attribution began. */
  start: number;
  /** The index of the first memory reading after the attribution. */
  end: number;
  suspects: SuspectFacts[];
  /** Writes were watched first, and that did not explain the growth. */
  afterWrites?: true;
  /** For an excerpt, the growth per iteration that its suspects do not account for. */
  unaccountedBytes?: number;
  /** The delays of the timers that were pending at the last snapshot, if they are known. */
  timerDelaysMs?: number[];
}

/** A `flush` is a batch that was seen to be emptied when it had so many entries. */
export type Limit =
  { kind: 'capacity'; entries: number } | { kind: 'flush'; entries: number } | { kind: 'expiry'; lifetimeMs: number };

/** What testing a suspect showed. */
export interface Outcome {
  limit?: Limit;
  /**
   * How far each experiment went without finding a limit. After `keptAfterMs`, entries were removed but their objects
   * stayed alive. `unfiredTimers`: the clock was moved, but not every timer that leads to the suspect was fired.
   * `keptAtLimit`: the holder evicts from that many entries on, but a share of them stays anyway. `outrunsSweeper`: it
   * gained entries while a sweeper was removing overdue ones. `expiresPartly`: only some of its entries expired.
   */
  tried?: {
    entries?: number;
    ms?: number;
    keptAfterMs?: number;
    unfiredTimers?: boolean;
    /** No timer leads to it, and the program reads no clock. */
    ignoresTime?: boolean;
    outrunsSweeper?: boolean;
    /** The suspect went on growing while its containers were full. */
    growsWhenFull?: boolean;
    expiresPartly?: boolean;
    keptAtLimit?: { entries: number; share: number };
  };
  /** A sign of a limit, such as a `max` field, that no experiment could confirm or rule out. */
  sign?: string;
  /** The limit that `sign` suggests, if it has a number. It is only used to advise how long to watch. */
  suggested?: Limit;
  /** Why an experiment on the suspect did not finish, in which case a limit may have been missed. */
  unfinished?: string;
}

/** All that a verdict rests on, as plain data. */
export interface Evidence {
  plan: Plan;
  /** The first reading is taken at the end of the warm-up. */
  readings: MemoryReading[];
  attributions: Attribution[];
  /** The results of the experiments, by suspect id. Once this is set, the measuring is over. */
  outcomes?: Record<number, Outcome>;
  /** Why no snapshot can be taken. */
  noSnapshot?: string;
}
