// The samples are spaced for what a program allocates in its warm-up. A server that was idle then would lose three
// quarters of its throughput to them once its load arrives, and all that the load warms up would look like growth.

/** The processor time that a process took over a stretch with no work of ours in it. */
export interface Stretch {
  cpuMs: number;
  ms: number;
}

/** At least this share of a core, and so many times that of the warm-up, for longer than recompiling takes. */
const SURGE = { share: 0.25, factor: 3, ms: 2000 };

/** Tells when a program has become far busier than it was in its warm-up. */
export class Surge {
  /** Of a core, in the latest stretch that counted as a surge. */
  share = 0;
  readonly #risen = new AbortController();
  readonly #warmUp: Stretch[] = [];
  #busyMs = 0;

  /** `knownShare` is that of an earlier surge, which is no news. */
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

  /** In the second half of the warm-up. The first has the program's start. */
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
