// What the script in the page can be asked. Only plain data comes back.

export const AGENT_KEY = 'leakhound.page';
/** The name of that script in stacks and in the debugger. */
export const AGENT_URL = 'leakhound:page';

/** What one place in the code has started, and is still pending. */
export interface PendingTally {
  type: 'timeout' | 'interval' | 'animation frame' | 'object URL';
  key: string;
  /** The lines of an error's stack. */
  stack: string[];
  count: number;
  delayMs?: number;
  /** Of all the blobs behind object URLs. */
  bytes?: number;
}

export interface ContainerReading {
  /** Undefined once it has been collected, and for what is no container. */
  size?: number;
  writes: number;
}

/** A number that the page may compare with a limit. */
export interface PageCounter {
  name: string;
  value: number;
  isCollection: boolean;
  /** The position of the watched container whose size it is, or else -1. */
  receiver: number;
  /** The code that writes to a suspect compares it with something, or it is a field of that code's object. */
  isCompared: boolean;
}

/** A number that the code which copies a growing array sets against its length. */
export interface LengthLimit {
  limit: number;
  length: number;
  /** In a round. */
  gain: number;
}

export interface AgentCalls {
  pending(): PendingTally[];
  /** How long until the timeouts that are about to fire have done so. */
  busyMs(): number;
  heapLimitBytes(): number;
  /** Moves the clocks on, and fires each timer that is then due, once. */
  skipTime(ms: number): void;
  /** With `pause`, the first write to each container stops in the debugger. */
  catchWrites(pause: boolean): void;
  catchCopies(): void;
  read(): ContainerReading[];
  /** For each watched object, the stack that most often wrote to it. */
  writers(): (string[] | undefined)[];
  /** The stack that most often attached a node which is still in the document, of those from before the last call. */
  attacher(): string[] | undefined;
  readCounters(): PageCounter[];
  /** Makes a gauge read this much. False when that cannot be done. */
  push(counter: number, value: number): boolean;
  release(counter: number): void;
  /** From here on, `slice(-n)` and `slice(0, n)` let an array get no longer than it is. */
  lowerSlices(): void;
  /** Each such `n` that has since cut an array. */
  sliceLimits(): number[];
  /** Begins a round. Code that copies a longer array than it did in the round before stops in the debugger. */
  compareCopies(): void;
  /** Ends those rounds. */
  lengthLimits(): LengthLimit[];
  /**
   * Makes the element that the `attacher` adds to seem to have this many children, or with no number ends that.
   * Returns how many it really has.
   */
  feignChildren(count?: number): number | undefined;
  endExperiments(): void;
}
