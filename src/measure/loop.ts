import { now, sleep } from '../runtime/event-loop.js';
import { errorMessage } from '../runtime/input/errors.js';
import { formatDuration } from '../runtime/input/quantities.js';
import { isLackOfRoom } from '../runtime/memory/available-memory.js';
import { isExhausted, iterationsLeft } from '../schedule/budget.js';
import { schedule } from '../schedule/schedule.js';
import type { NameStep, Step } from '../schedule/step.js';
import type { Evidence, Plan } from '../verdict/evidence.js';
import { type Conclusion, judge } from '../verdict/judge.js';
import { lastOf } from '../verdict/looks.js';
import { type Tested, testSuspects } from './experiments/test-suspects.js';
import { describeStep } from './findings/describe-step.js';
import { Meters } from './meters.js';
import { Namer } from './namer.js';
import { type LoopOptions, NOTHING, type Progress } from './options.js';
import type { Pacer } from './pacer.js';
import { warmUp } from './warm-up.js';

/** Carries out the steps that the schedule asks for, and records what they show. It decides nothing. */
export class Loop {
  readonly evidence: Evidence;
  readonly meters: Meters;
  readonly namer: Namer;
  /** A line for each step. */
  readonly log: string[] = [];
  tested: Tested | undefined;
  #phase: Progress['phase'] = 'warming up';

  constructor(
    readonly pacer: Pacer,
    readonly options: LoopOptions,
    private readonly test = testSuspects,
  ) {
    this.meters = new Meters(pacer);
    this.namer = new Namer(pacer, this.meters, options, (phase, expectedMs) => this.report(phase, expectedMs));
    this.evidence = { plan: planFor(pacer, options), looks: this.meters.looks, namings: [] };
  }

  /** The iterations after the warm-up. */
  get measured(): number {
    return this.pacer.iteration - (this.evidence.looks[0]?.iteration ?? this.pacer.iteration);
  }

  report(phase = this.#phase, expectedMs?: number): void {
    this.#phase = phase;
    const { plan, looks } = this.evidence;
    const shares = [
      this.measured / (plan.iterations ?? Number.NaN),
      (looks.at(-1)?.ms ?? 0) / (plan.durationMs ?? Number.NaN),
    ];
    const fraction = looks.length > 0 ? shares.find((share) => !Number.isNaN(share)) : undefined;
    this.options.onProgress?.({ phase, iteration: this.pacer.iteration, fraction, expectedMs });
  }

  async run(): Promise<Conclusion> {
    this.report();
    await warmUp(this.pacer, this.meters, this.evidence.plan, this.options);
    await this.pacer.subject.beginMeasuring?.();
    await this.meters.look();
    for (;;) {
      this.evidence.noSnapshot ??= this.#lackOfRoom();
      const next = schedule(this.evidence);
      if (!next) return judge(this.evidence);
      const began = now();
      await this.#carryOut(next.step);
      this.log.push(`${describeStep(next.rule, next.step, this.evidence)} (${formatDuration(now() - began)})`);
    }
  }

  /** Leaves the subject as it was found, as far as it still answers. */
  async close(): Promise<void> {
    await this.namer.endWrites();
    await this.meters.sampler?.stop();
    await this.meters.freezeCompiler(false);
  }

  /** Without an inspector there is no other way than a snapshot, and its refusal is the result. */
  #lackOfRoom(): string | undefined {
    const { plan, namings } = this.evidence;
    const wanted = plan.snapshots !== 'never' && (namings.length === 0 || this.namer.named.length === 0);
    return wanted && this.meters.sampler ? this.namer.recorder.lackOfRoom() : undefined;
  }

  async #carryOut(step: Step): Promise<void> {
    const { pacer, meters, evidence } = this;
    if (step.do === 'run') {
      this.report(this.namer.named.length > 0 ? 'confirming' : 'measuring');
      if (step.idleMs) await sleep(step.idleMs);
      await pacer.run(step.round);
      await meters.look({ afterIdle: step.idleMs !== undefined });
    } else if (step.do === 'name') await this.#name(step);
    else if (step.do === 'name after idle') {
      await sleep(step.idleMs);
      await meters.look();
      const found = await this.namer.retake();
      await meters.look({ afterIdle: true });
      Object.assign(lastOf(evidence.namings), found, { look: evidence.looks.length - 1 });
    } else {
      this.report('testing a suspect');
      await this.close();
      await pacer.subject.beforeExperiments?.(isExhausted(evidence));
      const chosen = this.namer.named.filter(({ facts }) => step.suspects.includes(facts.id));
      this.tested = await this.test(pacer, this.namer.named, chosen, evidence, {
        ...this.options,
        maxIterations: iterationsLeft(evidence),
      });
      evidence.outcomes = Object.fromEntries(
        this.tested.results.map(({ named, outcome }) => [named.facts.id, outcome]),
      );
    }
  }

  async #name(step: NameStep, start = this.evidence.looks.length): Promise<void> {
    const { meters, evidence } = this;
    try {
      const found = await this.namer.name(step);
      if (found.method !== 'samples' && meters.usualIntervalBytes)
        await meters.sampler?.start(meters.usualIntervalBytes);
      await meters.look();
      evidence.namings.push({ ...found, start, look: evidence.looks.length - 1 });
    } catch (error) {
      if (!isLackOfRoom(error) || !meters.sampler) throw error;
      evidence.noSnapshot = errorMessage(error);
      const method = evidence.plan.watchesWrites ? 'excerpt' : 'samples';
      await this.#name({ ...step, method, otherwise: 'samples' }, start);
    }
  }
}

function planFor({ subject, vitals }: Pacer, options: LoopOptions): Plan {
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
    heapLimitBytes: vitals.heapLimitBytes,
    ...(options.page && { page: true }),
  };
}
