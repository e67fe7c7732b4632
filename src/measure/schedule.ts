import type { Case } from './judge.js';
import type { Pacer, Stretch } from './pacer.js';
import { DECISIVE_BYTES } from './trend.js';

/** What the user fixed. The rest is chosen from the subject's speed and growth. */
export interface Choices {
  /** Iterations to measure, after the warm-up. */
  iterations?: number;
  warmup?: number;
  /** How long to run iterations for. The pauses for snapshots come on top. */
  durationMs?: number;
  /** How to speak of iterations that are not a scenario's: as requests, or as ticks of so many seconds. */
  unit?: { name: 'request' | 'second'; perIteration: number };
}

/** How long iterations may run when no one has said. Only a scan with a suspect uses it all. */
const BUDGET_MS = 8000;
/** The warm-up is kept within twice a round, so that whatever grows by doubling takes a step between the snapshots. */
const WARMUP = { iterations: 1000, ms: 600, heapBytes: 3e6 };
const ROUND = {
  /** For a fast loop, where more cost nothing. */
  most: 2000,
  /** A leak of one in a hundred shows six times. */
  wanted: 600,
  wantedMs: 300,
  /** A leak of one in a hundred shows once. With fewer there is no clean verdict, unless the user chose the number. */
  needed: 100,
  ms: 2500,
  /** How long a round may take to reach `needed`. */
  longestMs: 6000,
  /** A snapshot costs about 0.1 s for each MB. */
  heapBytes: 2e6,
};
/** With a number of iterations that the user chose, a round needs only this many. */
const NEEDED_BY_CHOICE = 20;
/** Caches of up to 10,000 entries must be seen to fill, also those that keep two generations of that size. */
const HORIZON_ENTRIES = 25_000;
/** Once the heap has grown by this much, it is enough to be well past 10,000. */
const HEAVY = { bytes: 100e6, entries: 13_000 };
/** The share of what a subject may use that each stretch before the first verdict gets. */
const PRESSURE_STEP = 0.2;
/** More than doubling, so that whatever grows in steps takes one. */
const STRIDE = 2.2;
/** Less than the two snapshots that a soak saves when memory alone shows the growth. */
const DECISIVE_MS = 1200;
/** Memory samples in one soak. */
const SAMPLES = 20;

/** Decides how long each stretch of iterations is. */
export class Schedule {
  /** Where the measured iterations begin. */
  start = 0;
  #startMs = 0;
  #round = 0;

  constructor(
    readonly choices: Choices,
    readonly pacer: Pacer,
  ) {}

  get measured(): number {
    return this.pacer.iteration - this.start;
  }

  /** Whether the user asked for a length, which is then run whatever is found on the way. */
  get isFixed(): boolean {
    return this.choices.iterations !== undefined || this.choices.durationMs !== undefined;
  }

  get neededRound(): number {
    return this.choices.iterations === undefined ? ROUND.needed : NEEDED_BY_CHOICE;
  }

  get iterationsLeft(): number {
    return (this.choices.iterations ?? Number.POSITIVE_INFINITY) - this.measured;
  }

  get budgetMs(): number {
    return this.choices.durationMs ?? (this.choices.iterations === undefined ? BUDGET_MS : Number.POSITIVE_INFINITY);
  }

  get msLeft(): number {
    return this.budgetMs - (this.pacer.spentMs - this.#startMs);
  }

  /** How much of the length that the user asked for has run. */
  get fraction(): number | undefined {
    if (!this.isFixed) return undefined;
    return Math.max(
      this.measured / (this.choices.iterations ?? Number.POSITIVE_INFINITY),
      1 - this.msLeft / this.budgetMs || 0,
    );
  }

  warmUp(): Stretch {
    const { warmup, iterations = Number.POSITIVE_INFINITY } = this.choices;
    if (warmup !== undefined) return { iterations: warmup, maxPressure: 2 * PRESSURE_STEP };
    const limitMs = Math.min(WARMUP.ms, this.budgetMs / 5);
    return {
      iterations: Math.min(WARMUP.iterations, Math.max(10, iterations)),
      enough: (_, ms) => ms >= limitMs,
      maxHeapGrowthBytes: this.#scaled(WARMUP.heapBytes),
      maxPressure: PRESSURE_STEP,
    };
  }

  beginMeasuring(): void {
    this.start = this.pacer.iteration;
    this.#startMs = this.pacer.spentMs;
  }

  firstRound(): Stretch {
    const { iterations: fixed, durationMs } = this.choices;
    // With few iterations the two rounds take them all. With more, half are left for a second look.
    const share =
      fixed === undefined ? Number.POSITIVE_INFINITY : Math.ceil(fixed / (fixed < 4 * ROUND.wanted ? 2 : 4));
    const wanted = Math.max(ROUND.wanted, this.start / 2);
    const slowMs = durationMs === undefined ? ROUND.ms : Math.min(durationMs / 2, Math.max(ROUND.ms, durationMs / 4));
    const longestMs =
      durationMs === undefined ? (fixed === undefined ? ROUND.longestMs : Number.POSITIVE_INFINITY) : durationMs / 2;
    return {
      iterations: Math.min(share, Math.max(ROUND.most, this.start)),
      least: this.pacer.msPerIteration > longestMs ? 1 : 2,
      enough: (done, ms) =>
        (done >= wanted && ms >= ROUND.wantedMs) || (done >= ROUND.needed && ms >= slowMs) || ms >= longestMs,
      maxHeapGrowthBytes: this.#scaled(ROUND.heapBytes),
      maxPressure: this.pacer.load + PRESSURE_STEP,
    };
  }

  secondRound(first: number): Stretch {
    this.#round = first;
    // What would be too few for two more rounds goes into this one.
    const { iterationsLeft } = this;
    return {
      iterations: Math.max(1, iterationsLeft - first < 2 * NEEDED_BY_CHOICE ? iterationsLeft : first),
      maxPressure: this.pacer.load + 1.5 * PRESSURE_STEP,
    };
  }

  /** Whether a round was cut short by memory, so that a rare leak could have slipped through. */
  isShort(round: number): boolean {
    return round < ROUND.wanted;
  }

  /** The iteration by which a case has outgrown any cache that counts as bounded. */
  horizon({ entryRate }: Case): number {
    const heavy = this.pacer.vitals.heapBytes - this.pacer.pressure.base.heapBytes > HEAVY.bytes;
    return Math.ceil((heavy ? HEAVY.entries : HORIZON_ENTRIES) / Math.min(1, entryRate || 1));
  }

  /** Whether there is room for another series. The first may always overrun an automatic budget by a little. */
  hasRoom(first: boolean): boolean {
    if (this.iterationsLeft < 2 || this.pacer.load >= 1) return false;
    const needMs = Math.max(100, 2 * NEEDED_BY_CHOICE * this.pacer.msPerIteration);
    return this.msLeft >= needMs || (first && !this.isFixed && needMs < ROUND.ms);
  }

  /** The long run between two snapshots, in which a cache fills. `over` may end it sooner. */
  soak(cases: Case[], over: (ms: number) => boolean): Stretch {
    const { pacer } = this;
    const paired = this.#needsStride(cases);
    const reserve = Math.min(this.#closingLength(cases), Math.ceil(this.iterationsLeft / 2));
    const left = paired
      ? (pacer.iteration + this.iterationsLeft) / STRIDE - pacer.iteration
      : this.iterationsLeft - reserve;
    const msLeft = this.isFixed ? this.msLeft : Math.max(this.msLeft, ROUND.ms);
    const limitMs = paired ? msLeft * 0.4 : Math.max(msLeft / 2, msLeft - reserve * pacer.msPerIteration);
    const least = pacer.iteration * STRIDE;
    const decisive = paired ? 0 : this.#decisiveAt(cases);
    const goal = (): number =>
      this.isFixed
        ? Number.POSITIVE_INFINITY
        : Math.max(least, decisive, ...cases.map((open) => this.horizon(open) / (open.entryRate ? 1 : STRIDE)));
    const iterations = Math.max(
      Math.min(Math.floor(left), Math.ceil(goal() - pacer.iteration)),
      Math.min(reserve, this.iterationsLeft - reserve),
    );
    return {
      iterations,
      enough: (_, ms) =>
        ms >= limitMs || pacer.iteration >= goal() || (!this.isFixed && pacer.iteration >= least && over(ms)),
      maxPressure: paired ? Math.max(1 / STRIDE, (1 + pacer.load) / 2.5) : 1,
      batchIterations: Math.ceil(iterations / SAMPLES),
      batchMs: Math.min(limitMs / SAMPLES, 5000),
    };
  }

  /** The round after a soak, which shows whether the growth is still going on. */
  closingRound(cases: Case[]): Stretch {
    const { iterations: fixed } = this.choices;
    const long = this.#needsStride(cases);
    const wanted = long ? this.pacer.iteration * (STRIDE - 1) : this.#closingLength(cases);
    const limitMs = Math.max(this.msLeft, this.isFixed ? 0 : ROUND.ms / (long ? 1 : 2));
    const iterations = Math.ceil(fixed === undefined ? wanted : this.iterationsLeft);
    return {
      iterations,
      enough: (done, ms) => (ms >= limitMs && done >= this.neededRound) || ms >= limitMs + ROUND.ms,
      maxPressure: Math.max(1, this.pacer.load + PRESSURE_STEP / 2),
      batchIterations: Math.ceil(iterations / (long ? SAMPLES : 2)),
    };
  }

  /** The iteration by which memory alone would show these cases beyond doubt, or 0 if it takes long to get there. */
  #decisiveAt(cases: Case[]): number {
    const iterations = (1.2 * DECISIVE_BYTES) / cases.reduce((sum, open) => sum + open.bytesPerIteration, 0);
    return iterations * this.pacer.msPerIteration < DECISIVE_MS ? this.pacer.iteration + iterations : 0;
  }

  #needsStride(cases: Case[]): boolean {
    return cases.some(({ entryRate }) => entryRate === undefined);
  }

  /** Long enough for 20 entries of the rarest case, and for a leak that comes in bursts as the first rounds saw it. */
  #closingLength(cases: Case[]): number {
    return Math.ceil(Math.max(ROUND.wanted, this.#round, ...cases.map(({ entryRate }) => 20 / (entryRate || 1))));
  }

  /** A few MB more are nothing beside the cost of a heap that is large already. */
  #scaled(bytes: number): number {
    return Math.max(bytes, this.pacer.pressure.base.heapBytes * 0.15);
  }
}
