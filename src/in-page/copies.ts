// State that is copied on each change may be capped by `if (next.length > MAX) next.shift()`. The limit is then in the
// code that makes the copy, and the page has to be run up to it.
import type { LengthLimit } from '../measure/experiments/page/page-lab.js';
import type { Undo } from '../runtime/experiments/containers.js';
import { pauseFor } from '../runtime/experiments/surroundings.js';
import { afterCalls, callerStack } from './calls.js';

const COPIERS = [Symbol.iterator, 'concat', 'slice', 'toSpliced'];
/** A suspect has gained more entries than this by the time it is tested. */
export const LEAST_LENGTH = 8;
export const MAX_LIMIT = 100_000;
const MAX_PAUSES = 6;

/** Calls `see` with each array that is copied or read whole. */
export function afterCopies(see: (array: unknown[]) => void): Undo {
  let isSeeing = false;
  const undo = COPIERS.map((name) =>
    afterCalls(Array.prototype, name, (_result, _args, self) => {
      if (isSeeing || !Array.isArray(self)) return;
      isSeeing = true;
      try {
        see(self);
      } finally {
        isSeeing = false;
      }
    }),
  );
  return () => undo.forEach((each) => void each());
}

export class LeakhoundCopies {
  #limits: LengthLimit[] = [];
  /** For each stack, the longest array that it has copied, in the last round and in this one. */
  #before = new Map<string[], number>();
  #now = new Map<string[], number>();
  #pauses = 0;
  #stop: Undo | undefined;

  /** From the second round on, code that copies a longer array than in the round before stops in the debugger. */
  nextRound(): void {
    this.#stop ??= afterCopies((array) => this.#see(array));
    [this.#before, this.#now] = [this.#now, new Map()];
  }

  end(): LengthLimit[] {
    const limits = this.#limits;
    this.#stop?.();
    [this.#limits, this.#before, this.#now, this.#pauses, this.#stop] = [[], new Map(), new Map(), 0, undefined];
    return limits;
  }

  #see({ length }: unknown[]): void {
    if (length < LEAST_LENGTH) return;
    const stack = callerStack();
    this.#now.set(stack, Math.max(length, this.#now.get(stack) ?? 0));
    const gain = length - (this.#before.get(stack) ?? length);
    if (gain <= 0 || this.#pauses++ >= MAX_PAUSES) return;
    this.#before.delete(stack);
    pauseFor((limit: unknown) => {
      if (typeof limit === 'number' && limit >= length && limit <= MAX_LIMIT)
        this.#limits.push({ length, gain, limit });
    });
  }
}
