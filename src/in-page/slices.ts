// State that is copied on each change is usually capped by `[...items, item].slice(-MAX)`. Such an array cannot be made
// to look full, since it is replaced and may be frozen. So the limit is brought down to its length instead.
import type { Undo } from '../runtime/experiments/containers.js';
import { LEAST_LENGTH, MAX_LIMIT } from './copies.js';

/** The most that `slice(-n)` or `slice(0, n)` returns. */
function limitOf([start, end]: unknown[]): number {
  if (start === 0) return Number(end);
  return end === undefined ? -Number(start) : Number.NaN;
}

export class LeakhoundSlices {
  /** The limits that have cut an array since they were lowered. */
  readonly reached = new Set<number>();
  /** For each limit, the length of the first array that it was applied to. */
  readonly #lowered = new Map<number, number>();

  lower(): Undo {
    const { slice } = Array.prototype;
    Array.prototype.slice = new Proxy(slice, {
      apply: (target, self, args) => Reflect.apply(target, self, Array.isArray(self) ? this.#cut(self, args) : args),
    });
    return () => {
      Array.prototype.slice = slice;
      this.reached.clear();
      this.#lowered.clear();
    };
  }

  #cut({ length }: unknown[], args: unknown[]): unknown[] {
    const limit = limitOf(args);
    if (length < LEAST_LENGTH || !(limit > length && limit <= MAX_LIMIT)) return args;
    const kept = this.#lowered.get(limit) ?? length;
    this.#lowered.set(limit, kept);
    if (length > kept) this.reached.add(limit);
    return args[0] === 0 ? [0, kept] : [-kept];
  }
}
