import { within } from '../../lifecycle/time-limit.js';
import { errorMessage } from '../../portable/errors.js';
import { now } from '../../runtime/event-loop.js';
import type { ContainerReading, CounterReading } from '../../runtime/experiments/container-lab.js';
import type { LabCall } from '../../runtime/experiments/lab.js';
import type { SourceFacts } from '../../runtime/experiments/surroundings.js';
import { hasRoomForWalk } from '../../runtime/memory/available-memory.js';
import { SHORT_TIMER_MS } from '../../runtime/settle.js';
import { countObjects } from '../count-objects.js';
import type { Pacer } from '../pacer.js';
import type { Vitals } from '../subject.js';
import type { Budget } from './budget.js';

/**
 * Why an experiment ended before it had an answer. `sealed` means that the program cannot run under the seal, and
 * `unused` that the iterations stopped adding to the suspects.
 */
export type Why = 'threw' | 'hung' | 'died' | 'interrupted' | 'sealed' | 'unused' | 'out of time' | 'out of memory';

/** Ends an experiment early. It neither decides a suspect nor fails the measurement. */
export class TrialEnded extends Error {
  constructor(
    readonly why: Why,
    message: string = why,
  ) {
    super(message);
  }
}

/** This is added to the stall limit, so that the watchdog can act and the lab can answer. */
const GRACE_MS = 2000;
const LONG_RUN_PARTS = 8;
/** An experiment ends when the subject has gained this many times what it may gain while it is measured. */
const MAX_LOAD = 2;

/** The calls that the labs of programs and of pages both answer. */
export interface BasicLab {
  (method: 'read'): Promise<ContainerReading[]>;
  (method: 'errors'): Promise<number>;
  (method: 'findCounters'): Promise<SourceFacts>;
  (method: 'readCounters'): Promise<CounterReading[]>;
  (method: 'push', counter: number, value: number): Promise<boolean>;
}

export const sizeAt = (readings: ContainerReading[], at: number): number => readings[at].size ?? 0;

/** Runs a program or a page for an experiment, within a budget, and turns whatever goes wrong into `TrialEnded`. */
export class Trial<Lab extends BasicLab = LabCall> {
  /** An experiment has thrown or hung, so a later failure may be our doing. */
  disturbed = false;
  /** The subject no longer answers. */
  lost = false;
  /** After a mishap, an experiment that found no limit cannot be trusted. */
  mishap: { why: 'hung' | 'died' | 'interrupted'; message: string } | undefined;
  readonly stallMs: number;
  #deadline = Number.POSITIVE_INFINITY;
  #errors = 0;
  #beforeSeal: { iteration: number; iterationsLeft: number } | undefined;

  constructor(
    readonly pacer: Pacer,
    private readonly rawLab: Lab,
    readonly budget: Budget,
    public iterationsLeft = Number.POSITIVE_INFINITY,
  ) {
    // Finding an object by its id, and turning the debugger on, each walk the heap.
    this.stallMs = Math.max(
      budget.stall.ms,
      budget.stall.iterations * pacer.msPerIteration,
      pacer.collected.heapBytes / 2e4,
    );
  }

  readonly lab = ((...args: unknown[]) =>
    this.#guarded(Reflect.apply(this.rawLab, undefined, args), 0)) as BasicLab as Lab;

  /** The iterations from here on will be rolled back, so they do not count towards the number that the user chose. */
  beginSealed(): void {
    this.#beforeSeal = { iteration: this.pacer.iteration, iterationsLeft: this.iterationsLeft };
    this.iterationsLeft = Number.POSITIVE_INFINITY;
  }

  endSealed(): void {
    if (!this.#beforeSeal) return;
    this.pacer.rewindTo(this.#beforeSeal.iteration);
    this.iterationsLeft = this.#beforeSeal.iterationsLeft;
    this.#beforeSeal = undefined;
  }

  /** Runs one experiment for at most this long. Resolves to why it ended early, if it did. */
  async attempt(limitMs: number, experiment: () => Promise<unknown>): Promise<Why | undefined> {
    if (this.lost) return this.mishap?.why;
    const outer = this.#deadline;
    this.#deadline = Math.min(outer, now() + limitMs);
    try {
      await experiment();
      return undefined;
    } catch (error) {
      if (error instanceof TrialEnded) return error.why;
      throw error;
    } finally {
      this.#deadline = outer;
    }
  }

  /** Runs iterations, with a break after each `batchMs`, and reads the receivers. */
  async run(iterations: number, batchMs = 200): Promise<ContainerReading[]> {
    const { pacer, budget } = this;
    this.#assertFits(iterations);
    for (let left = iterations; left > 0; ) {
      this.#assertGoingOn();
      if (now() > this.#deadline + this.stallMs) throw new TrialEnded('out of time');
      if (pacer.load >= budget.watchedLoad) await this.#assertRoom(MAX_LOAD);
      const done = await this.#guarded(
        pacer.advance(Math.min(left, budget.batchIterations), batchMs),
        batchMs + 5 * pacer.msPerIteration,
      );
      left -= Math.max(1, done);
      this.iterationsLeft -= done;
    }
    // A subject that was stopped has run nothing, which would look like a limit.
    this.#assertGoingOn();
    const errors = budget.endsOnError ? await this.lab('errors') : 0;
    if (errors > this.#errors) {
      [this.#errors, this.disturbed] = [errors, true];
      throw new TrialEnded('threw');
    }
    return this.lab('read');
  }

  /** Works like `run`, for a run so long that the program could gain more memory than it may. */
  async runLong(iterations: number): Promise<ContainerReading[]> {
    this.#assertFits(iterations);
    const part = Math.ceil(iterations / LONG_RUN_PARTS);
    for (let left = iterations; left > 0; left -= part) {
      await this.#assertRoom(1);
      await this.run(Math.min(part, left));
    }
    return this.lab('read');
  }

  /** A program that leaks threads or megabytes goes on doing so in an experiment. */
  async #assertRoom(maxLoad: number): Promise<void> {
    const { subject, pressure } = this.pacer;
    const isOver = async (vitals: Promise<Vitals>): Promise<boolean> =>
      pressure.of(await this.#guarded(vitals, 0)) >= maxLoad;
    // A glance counts garbage too.
    if ((!subject.glance || (await isOver(subject.glance()))) && (await isOver(subject.vitals())))
      throw new TrialEnded('out of memory');
  }

  #assertGoingOn(): void {
    if (!this.pacer.signal?.aborted) return;
    this.mishap ??= { why: 'interrupted', message: '' };
    throw new TrialEnded('interrupted');
  }

  /** Forgets a hang that came before any false time or number, since it says nothing about the suspects. */
  forgive(): void {
    if (!this.lost && this.mishap?.why === 'hung') this.mishap = undefined;
  }

  #assertFits(iterations: number): void {
    const end = now() + iterations * this.pacer.msPerIteration;
    if (iterations > this.iterationsLeft || end > this.#deadline) throw new TrialEnded('out of time');
  }

  settle(): Promise<void> {
    return this.#guarded(this.pacer.subject.settle(), 2 * SHORT_TIMER_MS);
  }

  /** Collects, and resolves to the memory in use. */
  async collect(): Promise<number> {
    const { heapBytes, externalBytes } = await this.#guarded(this.pacer.subject.vitals(), 0);
    return heapBytes + externalBytes;
  }

  async readCollected(): Promise<ContainerReading[]> {
    await this.collect();
    return this.lab('read');
  }

  /** Resolves to NaN when the objects cannot be counted, for lack of an inspector or of free memory. */
  async countObjects(): Promise<number> {
    const { post } = this.pacer.subject;
    const hasRoom = hasRoomForWalk(this.pacer.collected.heapBytes, this.pacer.availableBytes);
    return post && hasRoom ? this.#guarded(countObjects(post), this.stallMs) : Number.NaN;
  }

  async #guarded<Value>(call: Promise<Value>, expectedMs: number): Promise<Value> {
    const answered = await within(expectedMs + this.stallMs + GRACE_MS, call).catch(() => true);
    if (answered) return call.catch((error: unknown) => this.#end('threw', errorMessage(error)));
    this.pacer.subject.abandon?.();
    return this.#end('hung');
  }

  async #end(why: 'threw' | 'hung', message = ''): Promise<never> {
    this.disturbed = true;
    const answered = await within(this.stallMs, this.rawLab('errors')).catch(() => undefined);
    this.lost = !answered;
    if (answered === undefined) this.mishap = { why: 'died', message: message.split('\n')[0] };
    else if (why === 'hung' || this.lost) this.mishap ??= { why: 'hung', message };
    throw new TrialEnded(answered === undefined ? 'died' : why, message);
  }
}
