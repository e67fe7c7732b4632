import fs from 'node:fs';
import { Growth, type GrowthOptions } from '../analysis/growth.js';
import type { Result } from '../analysis/result.js';
import type { Measurement } from '../analysis/suspects.js';
import { loadGraph } from '../graph/load-graph.js';
import { errorMessage } from '../runtime/errors.js';
import { now, sleep } from '../runtime/event-loop.js';
import { Sources } from '../runtime/sources.js';
import { type Case, dominant, Judge } from './judge.js';
import { Interrupted, Pacer, type Stretch } from './pacer.js';
import { type Choices, Schedule } from './schedule.js';
import { SHORT_TIMER_MS } from './settle.js';
import type { Subject } from './subject.js';
import { hasHeld, hasLevelled } from './trend.js';
import { type Conclusion, conclude, interruption } from './verdict.js';

export interface Progress {
  phase: 'warming up' | 'measuring' | 'taking a snapshot' | 'analysing' | 'confirming';
  /** Warm-up included. */
  iteration: number;
  /** From 0 to 1, when the length is known. */
  fraction?: number;
}

export interface MeasureOptions extends Choices, GrowthOptions {
  name: string;
  /** Paths in the findings are relative to this. */
  root: string;
  /** Where to write the snapshot with this number, counted from 1. */
  snapshotFile(number: number): string;
  /** Otherwise each is removed as soon as it is read. */
  keepSnapshots?: boolean;
  /** Ends the measurement after the current batch, with what is known. */
  signal?: AbortSignal;
  /** When stopped, judge the snapshots so far, with one more if the subject gives it. For a watch with no set end. */
  judgeWhenStopped?: boolean;
  onProgress?(progress: Progress): void;
}

export interface Measured {
  result: Result;
  sources: Sources;
  /** The last series of snapshots. */
  growth?: Growth;
  /** The cases behind the result's leaks. */
  confirmed: Case[];
}

/** Entries that expire by the clock within a second or so are gone after this long. */
const EXPIRY_MS = 1500;
/** A first soak that memory says nothing about ends after this long, since most faint suspects are warm-up. */
const FAINT = { ms: 1200, bytes: 1e6 };
/** Two snapshots that take longer than this are skipped when memory alone gives the answer for all suspects. */
const COSTLY_SNAPSHOTS_MS = 4000;
/** The end of the last round is traced, for about this long at full speed. */
const TRACED = { ms: 30, least: 3, most: 400 };

/** The one measuring loop. It never rejects: a subject that fails gives a failed result. See docs/verdicts.md. */
export async function measure(subject: Subject, options: MeasureOptions): Promise<Measured> {
  const started = now();
  let loop: Loop | undefined;
  let conclusion: Conclusion;
  try {
    const pacer = await Pacer.start(subject, options.signal, () => loop?.report());
    loop = new Loop(pacer, options);
    conclusion = await loop.run();
  } catch (error) {
    const stopped = error instanceof Interrupted;
    conclusion = stopped
      ? ((await loop?.judgeSoFar()) ?? interruption(loop?.open ?? [], loop?.measured ?? 0, options))
      : { verdict: 'failed', reason: describeFailure(error), leaks: [], confirmed: [] };
  }
  const { confirmed, ...findings } = conclusion;
  const result: Result = { name: options.name, ...findings, ignored: [], durationMs: Math.round(now() - started) };
  if (loop) {
    result.iterations = loop.measured;
    result.warmupIterations = loop.pacer.iteration - loop.measured;
    result.memory = loop.pacer.samples;
  }
  return { result, sources: loop?.sources ?? new Sources(options.root), growth: loop?.growth, confirmed };
}

export function describeFailure(error: unknown): string {
  const { name, stack } = Object(error) as Partial<Error>;
  return name === 'InputError' ? errorMessage(error) : (stack ?? errorMessage(error));
}

class Loop {
  sources: Sources | undefined;
  growth: Growth | undefined;
  open: Case[] = [];
  readonly schedule: Schedule;
  readonly #judge = new Judge();
  #phase: Progress['phase'] = 'warming up';
  #snapshots = 0;
  #snapshotMsPerByte = 0;
  #lastRound = 0;
  /** The last three snapshots. */
  #recent: { measurement: Promise<Measurement>; iteration: number }[] = [];

  constructor(
    readonly pacer: Pacer,
    readonly options: MeasureOptions,
  ) {
    this.schedule = new Schedule(options, pacer);
  }

  get measured(): number {
    return this.#snapshots > 0 ? this.schedule.measured : 0;
  }

  report(phase = this.#phase): void {
    this.#phase = phase;
    const fraction = this.#snapshots > 0 ? this.schedule.fraction : undefined;
    this.options.onProgress?.({ phase, iteration: this.pacer.iteration, fraction });
  }

  async run(): Promise<Conclusion> {
    const { pacer, schedule } = this;
    const started = now();
    this.report();
    // The first iteration loads what the program loads lazily, which is no reason to end the warm-up.
    if (this.options.warmup === undefined) await pacer.run({ iterations: 1, maxPressure: 1 });
    const warmUp = schedule.warmUp();
    await pacer.run({ ...warmUp, iterations: warmUp.iterations - pacer.iteration });
    schedule.beginMeasuring();

    const first = await this.#snapshot();
    this.report('measuring');
    const round = await pacer.run(schedule.firstRound());
    const second = await this.#snapshot();
    this.report('measuring');
    const length = Math.max(1, Math.min(round.done, schedule.iterationsLeft));
    await this.#tracedRound({ iterations: length, maxPressure: pacer.load + 0.3 });
    let series = await this.#analyse([first, second, await this.#snapshot()]);
    let short = (round.ended === 'heap' || round.ended === 'pressure') && schedule.isShort(round.done);

    const levelled: Case[] = [];
    for (let cycle = 0; ; cycle++) {
      const proven = this.open.filter(
        (open) => open.steady && open.repeated && pacer.iteration >= schedule.horizon(open),
      );
      const decided = proven.length > 0 || (this.open.length === 0 && !short);
      const end = (confirmed: Case[] = proven): Conclusion =>
        conclude({ schedule, open: this.open, confirmed, levelled, lastRound: this.#lastRound });
      if ((decided && (!schedule.isFixed || cycle > 0)) || !schedule.hasRoom(cycle === 0)) return end();

      const cases = this.open;
      const byMemory = await this.#soak(cases, cycle === 0);
      if (byMemory === 'held') return end(dominant(cases));
      if (byMemory === 'levelled') this.open = [];
      else {
        const middle = await this.#snapshot();
        this.report('confirming');
        await this.#tracedRound(schedule.closingRound(cases));
        series = await this.#analyse([{ measurement: Promise.resolve(series[2]) }, middle, await this.#snapshot()]);
      }
      short = false;
      const gone = cases.filter(
        (before) => !this.open.some(({ suspect }) => suspect.keys.some((key) => before.suspect.keys.includes(key))),
      );
      // Whether timers that fire after a few seconds level off within a scan would depend on the machine's speed.
      const fired = gone.filter(({ steady, suspect }) => {
        const { type, delayMs = 0 } = suspect.resources[0] ?? {};
        return steady && type === 'timeout' && delayMs > SHORT_TIMER_MS && now() - started > delayMs;
      });
      if (fired.length > 0) return end(fired);
      levelled.push(...gone);
    }
  }

  /** After an interruption. Undefined when there are too few snapshots. */
  async judgeSoFar(): Promise<Conclusion | undefined> {
    const { pacer, schedule } = this;
    if (!this.options.judgeWhenStopped || this.#recent.length < 2) return undefined;
    const since = pacer.iteration - this.#recent[this.#recent.length - 1].iteration;
    if (since >= schedule.neededRound) await this.#capture().catch(() => {});
    const [, middle, last] = this.#recent;
    if (!last) return undefined;
    const analysed = this.growth?.series.at(-1)?.iteration === last.iteration;
    if (!analysed && !(await this.#analyse(this.#recent).catch(() => undefined))) return undefined;
    const lastRound = last.iteration - middle.iteration;
    return conclude({ schedule, open: this.open, confirmed: [], levelled: [], lastRound });
  }

  /** Runs on without snapshots. Resolves to what memory alone shows, if that makes more snapshots needless. */
  async #soak(cases: Case[], first: boolean): Promise<'held' | 'levelled' | undefined> {
    const { pacer, schedule } = this;
    const from = pacer.samples.length - 1;
    const samples = (): typeof pacer.samples => pacer.samples.slice(from);
    const rate = cases.reduce((sum, open) => sum + open.bytesPerIteration, 0);
    const grown = (): number => pacer.samples[pacer.samples.length - 1].bytes - pacer.samples[from].bytes;
    const isFaint = (ms: number): boolean =>
      first && ms >= FAINT.ms && grown() < FAINT.bytes && cases.every(({ suspect }) => suspect.resources.length === 0);
    this.report(cases.length > 0 ? 'confirming' : 'measuring');
    const soak = await pacer.run(schedule.soak(cases, (ms) => hasLevelled(samples(), rate) || isFaint(ms)));
    if (cases.length === 0) return undefined;

    const flat = hasLevelled(samples(), rate);
    if (
      !flat &&
      (soak.ms < 2 * EXPIRY_MS || soak.ended === 'pressure') &&
      soak.ended !== 'enough' &&
      schedule.iterationsLeft > 1
    ) {
      // One more iteration, since a cache may drop what has expired only when it is next used.
      await sleep(EXPIRY_MS);
      await pacer.run({ iterations: 1, maxPressure: Number.POSITIVE_INFINITY });
    }
    await pacer.rest();
    if (soak.ended === 'pressure' && pacer.load >= 0.9) return 'held';
    const costly = 2 * this.#snapshotMsPerByte * pacer.vitals.heapBytes > COSTLY_SNAPSHOTS_MS;
    const finish = async (): Promise<void> =>
      void (schedule.isFixed && (await pacer.run(schedule.closingRound(cases))));
    if (flat && costly && cases.every((open) => !open.steady || dominant(cases).includes(open)))
      return finish().then(() => 'levelled');
    const farEnough = soak.ended === 'enough' || cases.every((open) => pacer.iteration >= schedule.horizon(open));
    if (
      !farEnough ||
      !hasHeld(samples(), rate) ||
      (!costly && cases.some((open) => open.steady && !dominant(cases).includes(open)))
    )
      return undefined;
    return finish().then(() => 'held');
  }

  async #tracedRound(stretch: Stretch): Promise<void> {
    const { pacer } = this;
    const affordable = Math.max(TRACED.least, Math.min(TRACED.most, TRACED.ms / pacer.msPerIteration));
    const tail = Math.ceil(Math.min(affordable, stretch.iterations / 2));
    const { done, ended } = await pacer.run({ ...stretch, iterations: stretch.iterations - tail });
    await pacer.subject.traceAllocations();
    const { msPerIteration } = pacer;
    const length = ended === 'pressure' ? 1 : tail;
    const traced = await pacer.run({ iterations: length, maxPressure: stretch.maxPressure + 0.1 });
    pacer.msPerIteration = msPerIteration;
    this.#lastRound = done + traced.done;
  }

  /** Resolves when the file is written. It is read while the subject runs on. */
  async #snapshot(): Promise<{ measurement: Promise<Measurement> }> {
    this.pacer.throwIfInterrupted();
    return this.#capture();
  }

  async #capture(): Promise<{ measurement: Promise<Measurement> }> {
    const { pacer, options } = this;
    this.report('taking a snapshot');
    await pacer.rest();
    const file = options.snapshotFile(++this.#snapshots);
    const start = now();
    const inventory = await pacer.subject.capture(file);
    this.#snapshotMsPerByte = (now() - start) / pacer.vitals.heapBytes;
    pacer.samples[pacer.samples.length - 1].snapshot = true;
    const { iteration } = pacer;
    const measurement = loadGraph(file)
      .then((graph) => ({ graph, iteration, inventory }))
      .finally(() => options.keepSnapshots || fs.rmSync(file, { force: true }));
    // A failure is reported where the graph is awaited, or not at all if the subject fails first.
    measurement.catch(() => {});
    this.#recent = [...this.#recent.slice(-2), { measurement, iteration }];
    return { measurement };
  }

  async #analyse(snapshots: { measurement: Promise<Measurement> }[]): Promise<Measurement[]> {
    const { subject } = this.pacer;
    this.report('analysing');
    const [scripts, series] = await Promise.all([
      this.sources ? [] : subject.scripts(),
      Promise.all(snapshots.map(({ measurement }) => measurement)),
    ]);
    this.sources ??= new Sources(this.options.root, scripts);
    this.growth = new Growth(series, this.sources, this.options);
    this.open = this.#judge.review(this.growth);
    return series;
  }
}
