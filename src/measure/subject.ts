import type { Inventory } from '../analysis/inventory/inventory.js';
import type { ResourceType } from '../runtime/resources.js';
import type { ScriptInfo } from '../runtime/sources/scripts.js';

/** What a process uses after a full collection. */
export interface Vitals {
  heapBytes: number;
  /** Buffers, WebAssembly memory and whatever else V8 is told of. */
  externalBytes: number;
  heapLimitBytes: number;
  resources: Partial<Record<ResourceType, number>>;
  /** Read without a collection, so garbage is included. Good for keeping within limits, and no sample of a trend. */
  uncollected?: true;
}

export interface BatchLimits {
  maxMs: number;
  /** Heap and external memory together, garbage included. */
  maxBytes: number;
}

/** Something whose memory can be measured. A method that fails rejects with the cause in words for the user. */
export interface Subject {
  /** Runs up to so many iterations, and at least one unless it was told to stop. Resolves to how many ran since the
   * last call, which for a program that runs on by itself can be more. */
  advance(iterations: number, limits: BatchLimits): Promise<number>;
  vitals(): Promise<Vitals>;
  /** Waits for work that is about to end by itself: short timers, pending I/O, finalizers. */
  settle(): Promise<void>;
  /** Records allocation sites from now until the next snapshot. A subject may decline. */
  traceAllocations(): Promise<void>;
  capture(file: string): Promise<Inventory | undefined>;
  scripts(): Promise<ScriptInfo[]>;
  /** Milliseconds that it has spent on calls. Unlike this process's clock, it stands still while we are busy. */
  clock?(): number;
}
