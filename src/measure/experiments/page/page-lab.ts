// What the experiments can ask of a page. Only plain data comes back.
import type { LeakhoundContainerLab } from '../../../runtime/experiments/container-lab.js';

/** A number that the code which copies a growing array compares with the array's length. */
export interface LengthLimit {
  limit: number;
  length: number;
  /** How much longer the array gets in a round. */
  gain: number;
}

export interface Held {
  /** A noun phrase, such as "a WebSocket message". */
  what: string;
  /** The page went on to use an answer that it would have got from outside. */
  isMissed?: boolean;
}

export interface SealReport {
  /** How many requests, messages and writes the seal has held back. */
  count: number;
  /** How many requests had no recorded answer. */
  unrecorded: number;
  /** What was held back with no recording to stand in for it, the latest first. */
  held: Held[];
}

export const NOT_SEALED = 'a frame or a worker of the page could not be sealed';

/** The calls that the script in the page answers. A stack is the lines of an error's stack. */
export interface InPageCalls extends LeakhoundContainerLab<string[]> {
  /** Whether a timeout or an interval is pending. */
  hasTimers(): boolean;
  /** Moves the clocks on, and fires each timer that is then due, once. */
  skipTime(ms: number): void;
  /** Takes the last code that copies a watched array for its writer, since a replaced array is never written to. */
  catchCopies(): void;
  /** Returns the stack that attached the most nodes before the last call, counting those still in the document. */
  attacher(): string[] | undefined;
  /** From here on, `slice(-n)` and `slice(0, n)` let an array get no longer than it is. */
  lowerSlices(): void;
  /** Returns each such `n` that has since cut an array. */
  sliceLimits(): number[];
  /** Begins a round. Code that copies a longer array than it did in the round before pauses in the debugger. */
  compareCopies(): void;
  /** Ends those rounds, and returns what the pauses showed. */
  lengthLimits(): LengthLimit[];
  /**
   * Makes the element that the `attacher` adds to seem to have this many children, or ends that if no number is given.
   * Returns how many children the element really has.
   */
  feignChildren(count?: number): number | undefined;
  end(): void;
}

export interface PageLabCalls extends InPageCalls {
  /** Counts uncaught errors, and calls of `console.error`, by which frameworks report the errors that they catch. */
  errors(): number;
  uncaughtErrors(): number;
  /** Begins to record what the page's servers answer. */
  record(): void;
  /** From here on nothing that the page does reaches a server or its storage. */
  seal(): void;
  sealReport(): SealReport;
  /** Discards the document, if it was sealed. */
  liftSeal(): void;
}

export type PageLab = <Name extends keyof PageLabCalls>(
  method: Name,
  ...args: Parameters<PageLabCalls[Name]>
) => Promise<ReturnType<PageLabCalls[Name]>>;
