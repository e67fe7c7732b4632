import { errorMessage } from '../portable/errors.js';
import { formatDuration } from '../portable/quantities.js';
import { now, sleep } from '../runtime/event-loop.js';
import { isLackOfRoom } from '../runtime/memory/available-memory.js';
import { isExhausted, iterationsLeft } from '../schedule/budget.js';
import { schedule } from '../schedule/schedule.js';
import type { AttributionStep, Step } from '../schedule/step.js';
import type { Evidence, Plan } from '../verdict/evidence.js';
import { type Conclusion, judge } from '../verdict/judge.js';
import { lastOf } from '../verdict/readings.js';
import { Attributor } from './attributor.js';
import { type Tested, testSuspects } from './experiments/test-suspects.js';
import { describeStep } from './findings/describe-step.js';
import { Meters } from './meters.js';
import { type LoopOptions, NOTHING, type Progress } from './options.js';
import type { Pacer } from './pacer.js';
import { warmUp } from './warm-up.js';

/** Carries out the steps that the schedule asks for, and records what they show. It decides nothing. */
export class Loop {
  readonly evidence: Evidence;
  readonly meters: Meters;
  readonly attributor: Attributor;
  /** A line for each step. */
  readonly log: string[] = [];
  tested: Tested | undefined;
  #phase: Progress['phase'] = 'warming up';

  constructor(
    readonly pacer: Pacer,
    readonly options: LoopOptions,
  ) {
    this.meters = new Meters(pacer);
    this.attributor = new Attributor(pacer, this.meters, options, (phase, expectedMs) =>
      this.report(phase, expectedMs),
    );
    this.evidence = { plan: planFor(pacer, options), readings: this.meters.readings, attributions: [] };
  }

  /** The number of iterations since the warm-up. */
  get measured(): number {
    return this.pacer.iteration - (this.evidence.readings[0]?.iteration ?? this.pacer.iteration);
  }

  report(phase = this.#phase, expectedMs?: number): void {
    this.#phase = phase;
    const { plan, readings } = this.evidence;
    const shares = [
      this.measured / (plan.iterations ?? Number.NaN),
      (readings.at(-1)?.ms ?? 0) / (plan.durationMs ?? Number.NaN),
    ];
    const fraction = readings.length > 0 ? shares.find((share) => !Number.isNaN(share)) : undefined;
    this.options.onProgress?.({ phase, iteration: this.pacer.iteration, fraction, expectedMs });
  }

  /** Resolves to undefined if the peak passed its limit before there was a verdict. */
  async run(): Promise<Conclusion | undefined> {
    this.report();
    await this.pacer.countingPeak(async () => {
      await warmUp(this.pacer, this.meters, this.evidence.plan, this.options);
      await this.pacer.subject.beginMeasuring?.();
      await this.meters.takeReading();
    });
    for (;;) {
      // The scan fails in any case, and a loop that is so heavy may take minutes to judge.
      if (this.pacer.peakMeter.isAbove(this.options.maxPeakBytes)) return undefined;
      this.evidence.noSnapshot ??= this.#lackOfRoom();
      const next = schedule(this.evidence);
      if (!next) return judge(this.evidence);
      const began = now();
      await this.#carryOut(next.step);
      this.log.push(`${describeStep(next.rule, next.step, this.evidence)} (${formatDuration(now() - began)})`);
    }
  }

  /** Restores the subject to the state it was found in, as far as it still responds. */
  async close(): Promise<void> {
    await this.attributor.endWrites();
    await this.meters.sampler?.stop();
    await this.meters.freezeCompiler(false);
  }

  /** Why a snapshot would not fit. Without an inspector there is no other method, so the snapshot is left to fail. */
  #lackOfRoom(): string | undefined {
    const { plan, attributions } = this.evidence;
    const wanted = plan.snapshots !== 'never' && (attributions.length === 0 || this.attributor.named.length === 0);
    return wanted && this.meters.sampler ? this.attributor.recorder.lackOfRoom() : undefined;
  }

  async #carryOut(step: Step): Promise<void> {
    const { pacer, meters, evidence } = this;
    if (step.do === 'run') {
      this.report(this.attributor.named.length > 0 ? 'confirming' : 'measuring');
      if (step.idleMs) await sleep(step.idleMs);
      const afterIdle = step.idleMs !== undefined;
      await pacer.countingPeak(() => pacer.run(step.round).then(() => meters.takeReading({ afterIdle })));
    } else if (step.do === 'attribute') await this.#attribute(step);
    else if (step.do === 'attribute after idle') {
      await sleep(step.idleMs);
      await meters.takeReading();
      const found = await this.attributor.retake();
      await meters.takeReading({ afterIdle: true });
      Object.assign(lastOf(evidence.attributions), found, { end: evidence.readings.length - 1 });
    } else {
      this.report('testing a suspect');
      await this.close();
      await pacer.subject.beforeExperiments?.(isExhausted(evidence));
      const chosen = this.attributor.named.filter(({ facts }) => step.suspects.includes(facts.id));
      this.tested = await testSuspects(pacer, this.attributor.named, chosen, evidence, {
        ...this.options,
        maxIterations: iterationsLeft(evidence),
      });
      evidence.outcomes = Object.fromEntries(
        this.tested.results.map(({ named, outcome }) => [named.facts.id, outcome]),
      );
    }
  }

  async #attribute(step: AttributionStep, start = this.evidence.readings.length): Promise<void> {
    const { meters, evidence } = this;
    try {
      const found = await this.attributor.attribute(step);
      if (found.method !== 'samples' && meters.usualIntervalBytes)
        await meters.sampler?.start(meters.usualIntervalBytes);
      // Some of what the attribution leaves behind takes two collections to free, and would read as a fall of memory.
      if (found.suspects.some(({ countRates }) => countRates.length === 0)) await this.pacer.collect();
      await meters.takeReading();
      evidence.attributions.push({ ...found, start, end: evidence.readings.length - 1 });
    } catch (error) {
      if (!isLackOfRoom(error) || !meters.sampler) throw error;
      evidence.noSnapshot = errorMessage(error);
      const method = evidence.plan.watchesWrites ? 'excerpt' : 'samples';
      await this.#attribute({ ...step, method, otherwise: 'samples' }, start);
    }
  }
}

function planFor({ subject, collected }: Pacer, options: LoopOptions): Plan {
  const { iterations, durationMs, skippedMs, unit, allowed = NOTHING } = options;
  const timed = unit?.name === 'second' && skippedMs === undefined;
  return {
    iterations,
    durationMs,
    timed,
    skippedMs,
    snapshots: subject.post ? (options.snapshots ?? 'auto') : 'always',
    exact: subject.freezeCompiler !== undefined && subject.post !== undefined && !timed,
    fills: allowed.fill && subject.lab !== undefined,
    skipsTime: allowed.fireTimers && subject.lab !== undefined,
    ...((allowed.writes || allowed.onlyWatch) && subject.lab && subject.post && { watchesWrites: true }),
    ...(allowed.onlyWatch && subject.lab && { sparesSnapshots: true }),
    ...(options.acceptsLeaks && { acceptsLeaks: true }),
    heapLimitBytes: collected.heapLimitBytes,
    ...(options.page && { page: true }),
  };
}
