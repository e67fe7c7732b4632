import { Growth, type GrowthOptions } from '../analysis/growth/growth.js';
import { isAmong, resourceCounts } from '../analysis/growth/suspects.js';
import { hasTurnedOver } from '../analysis/growth/turnover.js';
import { now } from '../runtime/event-loop.js';
import { SHORT_TIMER_MS } from '../runtime/settle.js';
import { Sources } from '../runtime/sources/sources.js';
import { type Case, dominant, Judge } from './judge.js';
import type { Pacer, Stretch } from './pacer.js';
import { Recorder, type RecorderOptions } from './recorder.js';
import { type Choices, Schedule } from './schedule.js';
import { soak } from './soak.js';
import { type Conclusion, conclude, isStray } from './verdict.js';

export interface Progress {
  phase: 'warming up' | 'measuring' | 'taking a snapshot' | 'analysing' | 'confirming';
  /** Warm-up included. */
  iteration: number;
  /** From 0 to 1, when the length is known. */
  fraction?: number;
}

export interface LoopOptions extends Choices, GrowthOptions, RecorderOptions {
  /** Paths in the findings are relative to this. */
  root: string;
  onProgress?(progress: Progress): void;
}

/** The end of a series' last round is traced for about this long at full speed, and longer for a known rare leak. */
const TRACED = { ms: 10, rareMs: 100, most: 400 };

/** Warm-up, three snapshots, and then soaks and further snapshots until each suspect is proven or has levelled off. */
export class Loop {
  sources: Sources | undefined;
  growth: Growth | undefined;
  open: Case[] = [];
  readonly #schedule: Schedule;
  readonly #recorder: Recorder;
  readonly #judge: Judge;
  readonly #levelled: Case[] = [];
  #phase: Progress['phase'] = 'warming up';

  constructor(
    readonly pacer: Pacer,
    readonly options: LoopOptions,
  ) {
    this.#schedule = new Schedule(options, pacer);
    this.#recorder = new Recorder(pacer, options);
    this.#judge = new Judge(options.unit?.name === 'second');
  }

  get measured(): number {
    return this.#recorder.count > 0 ? this.#schedule.measured : 0;
  }

  report(phase = this.#phase): void {
    this.#phase = phase;
    const fraction = this.#recorder.count > 0 ? this.#schedule.fraction : undefined;
    this.options.onProgress?.({ phase, iteration: this.pacer.iteration, fraction });
  }

  async run(): Promise<Conclusion> {
    const { pacer } = this;
    const schedule = this.#schedule;
    const started = now();
    await this.#warmUp();
    let owed = (await this.#firstSeries()) === 'cut short' || schedule.isFixed;
    for (let cycle = 0; ; cycle++) {
      // What is left of a swept pile may yet be a leak, and only a series of patient snapshots can show that.
      if (await this.#dropSwept()) owed = true;
      const cases = this.open;
      const proven = cases.filter((open) => open.steady && open.repeated && pacer.iteration >= schedule.horizon(open));
      // Beside a proven leak, only what grows steadily is worth more time.
      const pending = cases
        .filter((open) => !proven.includes(open) && (open.steady || proven.length === 0))
        // What has gained next to nothing even over a soak is not worth another.
        .filter((open) => cycle === 0 || open.repeated || !isStray(open));
      if ((pending.length === 0 && !owed) || !schedule.hasRoom(cycle === 0)) return this.#conclude(proven);
      owed = false;

      this.report(cases.length > 0 ? 'confirming' : 'measuring');
      const { shown, expiry } = await soak(schedule, this.#recorder, cases);
      if (shown === 'held') return this.#conclude(dominant(cases));
      if (shown === 'levelled') this.open = [];
      else {
        await this.#snapshot();
        this.report('confirming');
        await expiry();
        await this.#lastRound(schedule.closingRound(cases));
        await this.#analyse();
      }
      const left = this.open.map(({ suspect }) => suspect);
      const gone = cases.filter(({ suspect }) => !isAmong(suspect, left));
      const fired = cases.filter((open) => this.#firedLate(open, now() - started));
      if (fired.length > 0) {
        this.open = this.open.filter(
          ({ suspect }) => !fired.some((one) => one.suspect.resources[0].key === suspect.resources[0]?.key),
        );
        return this.#conclude(fired);
      }
      this.#levelled.push(...gone);
    }
  }

  /** After an interruption: judges the snapshots so far, with one more if the subject gives it. */
  async judgeSoFar(): Promise<Conclusion | undefined> {
    const recorder = this.#recorder;
    const lastTaken = (): number => recorder.recent[recorder.recent.length - 1].iteration;
    if (recorder.recent.length < 2) return undefined;
    try {
      if (this.pacer.iteration - lastTaken() >= this.#schedule.neededRound) await recorder.take().catch(() => {});
      if (recorder.recent.length < 3) return undefined;
      if (this.growth?.series.at(-1)?.iteration !== lastTaken()) await this.#analyse();
    } catch {
      return undefined; // The subject has gone, and with it the means to explain anything.
    }
    return this.#conclude([]);
  }

  async #warmUp(): Promise<void> {
    const { pacer } = this;
    this.report();
    // The first iteration loads what the program loads lazily, which is no reason to end the warm-up.
    if (this.options.warmup === undefined) await pacer.run({ iterations: 1, maxPressure: 1 });
    const warmUp = this.#schedule.warmUp();
    await pacer.run({ ...warmUp, iterations: warmUp.iterations - pacer.iteration });
    this.#schedule.beginMeasuring();
  }

  async #firstSeries(): Promise<'whole' | 'cut short'> {
    const { pacer } = this;
    const schedule = this.#schedule;
    await this.#snapshot();
    this.report('measuring');
    const { done, ended } = await pacer.run(schedule.firstRound());
    await this.#snapshot();
    this.report('measuring');
    await this.#lastRound(schedule.secondRound(done));
    await this.#analyse();
    return (ended === 'heap' || ended === 'pressure') && schedule.isShort(done) ? 'cut short' : 'whole';
  }

  /** A round whose end is traced, and the snapshot after it. */
  async #lastRound(stretch: Stretch): Promise<void> {
    const { pacer } = this;
    const rarest = Math.max(0, ...this.open.map(({ entryRate }) => 4 / (entryRate || 1)));
    const within = (ms: number): number => ms / pacer.msPerIteration;
    const wanted = Math.max(
      Math.min(TRACED.most, within(TRACED.ms)),
      Math.min(Math.max(4, rarest), within(TRACED.rareMs)),
    );
    const tail = Math.ceil(Math.min(wanted, stretch.iterations / 2));
    const { ended } = await pacer.run({ ...stretch, iterations: stretch.iterations - tail });
    await pacer.subject.traceAllocations();
    const { msPerIteration } = pacer;
    await pacer.run({ iterations: ended === 'pressure' ? 1 : tail, maxPressure: stretch.maxPressure + 0.1 });
    pacer.msPerIteration = msPerIteration;
    await this.#snapshot();
  }

  #snapshot(): Promise<void> {
    this.pacer.throwIfInterrupted();
    this.report('taking a snapshot');
    return this.#recorder.take();
  }

  async #analyse(): Promise<void> {
    this.report('analysing');
    const [scripts, series] = await Promise.all([
      this.sources ? [] : this.pacer.subject.scripts(),
      this.#recorder.series(),
    ]);
    this.sources ??= new Sources(this.options.root, scripts);
    this.growth = new Growth(series, this.sources, { ...this.options, watched: this.#judge.watched });
    this.open = this.#judge.review(this.growth);
  }

  /**
   * What a timer clears away, such as a batch that is flushed twice a second, is as large as each snapshot happens to
   * find it, and can rise several times in a row. Returns whether any case was of that kind.
   */
  async #dropSwept(): Promise<boolean> {
    const recorder = this.#recorder;
    const doubtful = this.open.filter(
      ({ suspect, growth }) =>
        suspect.basis === 'objects' && suspect.resources.length === 0 && hasTurnedOver(suspect, growth.series),
    );
    // A process that runs by itself cannot be left alone.
    if (doubtful.length === 0 || recorder.patient || this.options.unit?.name === 'second') return false;
    this.pacer.throwIfInterrupted();
    this.report('taking a snapshot');
    recorder.patient = true;
    await recorder.retake();
    const { suspects } = new Growth(await recorder.series(), doubtful[0].growth.sources, this.options);
    const swept = doubtful.filter(({ suspect }) => !isAmong(suspect, suspects));
    this.open = this.open.filter((open) => !swept.includes(open));
    recorder.patient = swept.length > 0;
    return recorder.patient;
  }

  /**
   * Whether these are long timeouts that stopped piling up only because they have begun to fire. If that counted as
   * levelling off, the verdict would depend on the machine's speed. A cache that clears them keeps an exact number.
   */
  #firedLate({ suspect: { resources } }: Case, elapsedMs: number): boolean {
    const [tally] = resources;
    const delayMs = tally?.type === 'timeout' ? (tally.delayMs ?? 0) : 0;
    if (delayMs <= SHORT_TIMER_MS || delayMs > elapsedMs || !this.growth) return false;
    const [, before, after] = resourceCounts(this.growth.series, tally);
    return after === 0 || after !== before;
  }

  #conclude(confirmed: Case[]): Conclusion {
    const [, middle, last] = this.#recorder.recent;
    const lastRound = last.iteration - middle.iteration;
    return conclude({ schedule: this.#schedule, open: this.open, confirmed, levelled: this.#levelled, lastRound });
  }
}
