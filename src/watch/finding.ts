import type { Leak, Trigger } from '../result/result.js';

/** What the watch has found. All of it but `leak` is logged. It has no string or key from the heap. */
export interface WatchFinding {
  /** An `undecided` finding is logged only near the memory limit. */
  leakhound: 'leak' | 'undecided';
  /** The finding in a few sentences. */
  message: string;
  /** An ISO 8601 time. */
  time: string;
  pid: number;
  /** Set in a worker thread. */
  threadId?: number;
  fingerprint: string;
  title: string;
  holder?: string;
  /** The line that adds or opens, as `file:line:column`. */
  addedAt?: string;
  trigger?: Trigger;
  /** The entries that the holder has gained, and gains in a second. */
  count: number;
  countPerSecond: number;
  /** The growth of the whole heap or process, whichever reaches its limit first, and the time until it does. */
  bytesPerSecond?: number;
  secondsLeft?: number;
  limit?: 'heap' | 'container';
  hint?: string;
  /** The finding as a report has it. */
  leak: Leak;
}
