// The sampling interval is chosen from what a program allocates in its warm-up. If a server was idle then, sampling
// would cost it three quarters of its throughput once its load arrives, and the late warm-up would look like growth.

/** The CPU time that a process used over a period in which leakhound gave it no work. */
export interface Stretch {
  cpuMs: number;
  ms: number;
}

/** A surge uses at least `share` of a core and `factor` times the warm-up's, for longer than recompiling takes. */
const SURGE = { share: 0.25, factor: 3, ms: 2000 };

/** Tells when a program has become far busier than it was in its warm-up. */
export class Surge {
  /** The share of a core that was used in the latest period that counted as a surge. */
  share = 0;
  readonly #risen = new AbortController();
  readonly #warmUp: Stretch[] = [];
  #busyMs = 0;

  /** `knownShare` is the CPU share of an earlier surge, so that the same load does not count twice. */
  constructor(readonly knownShare = 0) {}

  get signal(): AbortSignal {
    return this.#risen.signal;
  }

  warmUp(stretch: Stretch): void {
    this.#warmUp.push(stretch);
  }

  see({ cpuMs, ms }: Stretch): void {
    const isBusy = cpuMs / ms >= Math.max(SURGE.share, SURGE.factor * Math.max(this.knownShare, this.#usualShare()));
    this.#busyMs = isBusy ? this.#busyMs + ms : 0;
    if (this.#busyMs < SURGE.ms) return;
    this.share = cpuMs / ms;
    this.#risen.abort();
  }

  /** The CPU share in the second half of the warm-up. The first half includes the program's start-up. */
  #usualShare(): number {
    const halfMs = this.#warmUp.reduce((sum, { ms }) => sum + ms, 0) / 2;
    const sum = { cpuMs: 0, ms: 0 };
    for (const { cpuMs, ms } of this.#warmUp.toReversed()) {
      if (sum.ms >= halfMs * 0.9) break;
      sum.cpuMs += cpuMs;
      sum.ms += ms;
    }
    return sum.cpuMs / (sum.ms || 1);
  }
}
