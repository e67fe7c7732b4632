import type { Inventory } from '../analysis/inventory/inventory.js';
import type { RegisteredRoute } from '../portable/route-pattern.js';
import type { LabCall } from '../runtime/experiments/lab.js';
import type { Post } from '../runtime/inspector.js';
import type { Allocations } from '../runtime/memory/allocations.js';
import type { ResourceType } from '../runtime/resources.js';
import type { ScriptInfo } from '../runtime/scripts.js';

/** What a thread uses after a full collection. */
export interface Vitals {
  heapBytes: number;
  /** Buffers, WebAssembly memory and whatever else V8 is told of. */
  externalBytes: number;
  heapLimitBytes: number;
  resources: Partial<Record<ResourceType, number>>;
  /** The part of its WebAssembly memories that is in use. A memory starts with megabytes to spare. */
  wasmBytes?: number;
  /** The process's resident memory, less what V8 accounts for. Only the main thread gives it. */
  nativeBytes?: number;
  /** How much more memory the process can take, when it does not share our machine and container. */
  availableBytes?: number;
  /** Only the main thread of a process that leakhound has started gives it. */
  peak?: {
    /** The system's high-water mark. */
    residentBytes: number;
    /** The most that the heap was seen to hold since the last vitals, garbage included. */
    heapBytes: number;
    /** The room that the young generation takes. */
    youngBytes: number;
  };
  /** The values were read without a collection and include garbage. Use them for limits, but not for a trend. */
  uncollected?: true;
}

export interface ExplainedPeak {
  heapBytes: number;
  /** What was alive when the heap was fullest, and the routes whose requests were under way, slowest first. */
  allocations?: Allocations;
  requests: string[];
}

export interface BatchLimits {
  maxMs: number;
  /** Heap and external memory together, garbage included. */
  maxBytes: number;
}

/**
 * Something whose memory can be measured. A method that fails rejects with the cause in words for the user. A subject
 * that has none of the optional methods is judged by a series of snapshots.
 */
export interface Subject {
  /** Runs up to so many iterations, and at least one unless it was told to stop. Resolves to how many ran since the
   * last call, which for a program that runs on by itself can be more. */
  advance(iterations: number, limits: BatchLimits): Promise<number>;
  vitals(): Promise<Vitals>;
  /** Waits for work that is about to end by itself: short timers, pending I/O, finalizers. */
  settle(): Promise<void>;
  /** Writes a snapshot or, after its lab has watched writes, only an excerpt of the heap. */
  capture(file: string, isExcerpt?: boolean): Promise<Inventory | undefined>;
  scripts(): Promise<ScriptInfo[]>;
  /** Vitals without a collection. */
  glance?(): Promise<Vitals>;
  /** Its inspector, by which allocations are sampled and objects counted. */
  post?: Post;
  /** Stops V8 from compiling and dropping code, or lets it again. Memory after a collection is then exact. */
  freezeCompiler?(frozen: boolean): Promise<void>;
  /** Lets containers be watched, and suspects be tested. */
  lab?: LabCall;
  /** Begins to look for the moment at which the heap is fullest. `explainPeak` ends that. */
  watchPeak?(): Promise<void>;
  explainPeak?(known: RegisteredRoute[]): Promise<ExplainedPeak | undefined>;
  /** The warm-up is over. */
  beginMeasuring?(): Promise<void>;
  /** Resolves when no other measurement shares the load. If `isExhausted`, the other measurements are cut short. */
  beforeExperiments?(isExhausted: boolean): Promise<void>;
  /** Gives up on the calls under way, which an experiment has left hanging. */
  abandon?(): void;
  /** The milliseconds that the subject has spent on calls. Unlike our own clock, it stands still while we are busy. */
  clock?(): number;
}

/** The methods that every subject on the other end of a channel answers, apart from the load. */
export const BASIC_CALLS = ['vitals', 'settle', 'capture', 'scripts', 'post'] as const;
/** The further methods of a Node process that leakhound has started. */
export const AGENT_CALLS = [...BASIC_CALLS, 'glance', 'lab', 'freezeCompiler', 'watchPeak', 'explainPeak'] as const;
