import type { BatchLimits, Subject } from '../../measure/subject.js';
import { now } from '../../runtime/event-loop.js';

interface Request {
  iterations: number;
  limits: BatchLimits;
  resolve(done: number): void;
  reject(error: unknown): void;
}

export type Share = Pick<Subject, 'advance' | 'clock' | 'beforeExperiments'> & { leave(): void };

/**
 * One load for several threads that are measured side by side. A batch runs when all have asked for one, so that each
 * is at rest for its own memory readings and snapshots, and all count the same iterations.
 */
export class SharedLoad {
  readonly #requests = new Map<Share, Request | undefined>();
  /** The threads that wait for sole use of the load. The first gets it once no thread is still measuring. */
  readonly #queue: { share: Share; begin(): void }[] = [];

  constructor(private readonly run: Subject['advance']) {}

  join(): Share {
    let waitedMs = 0;
    const share: Share = {
      advance: (iterations, limits) => {
        if (!this.#requests.has(share)) return this.run(iterations, limits);
        const asked = now();
        return new Promise((resolve, reject) => {
          const done = (count: number): void => {
            waitedMs += this.#startedAt - asked;
            resolve(count);
          };
          this.#requests.set(share, { iterations, limits, resolve: done, reject });
          this.#next();
        });
      },
      clock: () => now() - waitedMs,
      // What an experiment does to the load must not be seen by another thread's measurement.
      beforeExperiments: () =>
        new Promise((begin) => {
          if (!this.#requests.delete(share)) return begin();
          this.#queue.push({ share, begin });
          this.#next();
        }),
      leave: () => {
        this.#requests.delete(share);
        const at = this.#queue.findIndex((waiting) => waiting.share === share);
        if (at >= 0) this.#queue.splice(at, 1);
        this.#next();
      },
    };
    this.#requests.set(share, undefined);
    return share;
  }

  #startedAt = 0;

  #next(): void {
    const requests = [...this.#requests.values()].filter((request) => request !== undefined);
    if (this.#requests.size === 0) this.#queue[0]?.begin();
    if (requests.length === 0 || requests.length < this.#requests.size) return;
    for (const share of this.#requests.keys()) this.#requests.set(share, undefined);
    const least = (of: (request: Request) => number): number => Math.min(...requests.map(of));
    const limits = {
      maxMs: least(({ limits }) => limits.maxMs),
      maxBytes: Math.max(...requests.map(({ limits }) => limits.maxBytes)),
    };
    this.#startedAt = now();
    const batch = this.run(
      least(({ iterations }) => iterations),
      limits,
    );
    for (const { resolve, reject } of requests) batch.then(resolve, reject);
  }
}
