import type { Growth } from '../analysis/growth/growth.js';
import { errorMessage } from '../portable/errors.js';
import type { Peak, Result } from '../result/result.js';
import { now } from '../runtime/event-loop.js';
import { Sources } from '../sources/sources.js';
import { type Conclusion, judge } from '../verdict/judge.js';
import { lastOf, spanOf } from '../verdict/readings.js';
import { findAddons } from './experiments/find-addons.js';
import { withGrowthAtLimit } from './findings/growth-at-limit.js';
import { convictedOf, type Findings, interruption, toFindings } from './findings/to-result.js';
import { Loop } from './loop.js';
import type { Named } from './named.js';
import { type LoopOptions, withOwnSnapshots } from './options.js';
import { Interrupted, Pacer } from './pacer.js';
import { explainPeak } from './peak/explain-peak.js';
import { withPeak } from './peak/peak-limit.js';
import type { Subject } from './subject.js';

export interface MeasureOptions extends LoopOptions {
  name: string;
  /** When stopped, judge the evidence so far. This is for a watch with no set end. */
  judgeWhenStopped?: boolean;
  /** Set for a further measurement of a subject, whose peak is not the program's own. */
  isNested?: boolean;
  /** Adds the steps and the evidence to the result. */
  explain?: boolean;
}

export interface Measured {
  result: Result;
  sources: Sources;
  /** The last snapshots, if any were taken. */
  growth?: Growth;
  /** How many snapshots were taken. */
  snapshots?: number;
  /** The suspects behind the result's leaks. */
  confirmed: Named[];
  /** Some of them were judged before, and grow only because an experiment could not hold them full. */
  hasRepeats?: boolean;
  /** The subject's speed while it was measured. */
  iterationsPerSecond?: number;
  /** An experiment went wrong or changed the program's state, so a failure from here on may be our doing. */
  disturbed?: boolean;
  /** The measurement was stopped during a snapshot, and the subject will not answer until that is written. */
  busy?: boolean;
}

/** The length of the measurement with the caches held full. A run this short gets snapshots at once. */
const AT_LIMIT_ITERATIONS = 2400;

const OVER_PEAK: Findings = {
  verdict: 'inconclusive',
  reason: 'Growth was not judged, because the measurement ended when the peak passed its limit.',
  leaks: [],
};

/** Measures one thread. It never rejects: a subject that fails gives a failed result. See docs/verdicts.md. */
export async function measure(subject: Subject, options: MeasureOptions): Promise<Measured> {
  const started = now();
  let loop: Loop | undefined;
  let conclusion: Conclusion | undefined;
  let findings: Findings;
  let busy = false;
  let [peak, iterations]: [Peak?, number?] = [];
  let atLimit: Measured | undefined;
  try {
    const pacer = await Pacer.start(subject, options.signal, () => loop?.report());
    const measureAtLimit = async (most: number): Promise<void> => {
      const iterations = Math.min(most, AT_LIMIT_ITERATIONS);
      const judgedLabels = loop?.attributor.named.map(({ facts }) => facts.label);
      atLimit = await measureNested(subject, options, 'full', {
        warmup: 0,
        measureAtLimit: undefined,
        iterations,
        judgedLabels,
      });
    };
    loop = new Loop(pacer, { measureAtLimit, ...options });
    conclusion = await loop.run();
    await loop.close();
    findings = conclusion ? await describe(conclusion, loop) : OVER_PEAK;
    iterations = loop.measured;
    peak = options.isNested ? undefined : await explainPeak(loop);
  } catch (error) {
    busy = error instanceof Interrupted && error.message !== '';
    conclusion = error instanceof Interrupted && options.judgeWhenStopped ? verdictSoFar(loop) : undefined;
    if (loop && conclusion) findings = toFindings(conclusion, loop, sourcesOf(loop, options), []);
    else if (error instanceof Interrupted) findings = interruption(loop, options);
    else findings = { verdict: 'failed', reason: describeFailure(error), leaks: [] };
    peak = options.isNested ? undefined : loop?.pacer.peakMeter.peak;
    if (!busy) loop?.close().catch(() => {});
  }
  const own: Result = { name: options.name, ...findings, ignored: [], durationMs: Math.round(now() - started) };
  if (options.page && options.maxPeakBytes !== undefined)
    own.notes = [
      ...(own.notes ?? []),
      'The limit on the peak was not checked, since a page has no process of its own.',
    ];
  const result = withPeak(atLimit ? withGrowthAtLimit(own, atLimit) : own, peak, options.maxPeakBytes);
  if (loop) {
    result.iterations = iterations ?? loop.measured;
    result.warmupIterations = loop.pacer.iteration - loop.measured;
    result.memory = loop.pacer.samples;
    const nested = (atLimit?.result.steps ?? []).map((step) => `at the limit: ${step}`);
    if (options.explain) Object.assign(result, { steps: [...loop.log, ...nested], evidence: loop.evidence });
  }
  const readings = loop?.evidence.readings ?? [];
  const confirmed = loop && conclusion ? convictedOf(conclusion, loop) : [];
  const isRepeat = ({ facts }: Named): boolean =>
    options.judgedLabels?.includes(facts.label) === true && !loop?.evidence.outcomes?.[facts.id]?.tried?.growsWhenFull;
  return {
    result,
    sources: sourcesOf(loop, options),
    growth: loop?.attributor.growth,
    snapshots: loop?.attributor.recorder.count,
    confirmed,
    hasRepeats: confirmed.some(isRepeat),
    iterationsPerSecond: readings.length > 1 ? (spanOf(readings) * 1000) / lastOf(readings).ms : undefined,
    disturbed: loop?.tested?.disturbed,
    busy,
  };
}

async function describe(conclusion: Conclusion, loop: Loop): Promise<Findings> {
  const { pacer, options } = loop;
  if (conclusion.nativeIs !== 'leaking') return toFindings(conclusion, loop, sourcesOf(loop, options), []);
  const mayRun = options.allowed?.writes === true && options.iterations === undefined;
  const addons = await findAddons(pacer, mayRun, conclusion.native?.bytesPerIteration ?? 1);
  return toFindings(conclusion, loop, await loop.attributor.readSources(), addons);
}

/** Measures a subject again, with `changes` to the options. Its snapshot files get the `prefix` and are not kept. */
export function measureNested(
  subject: Subject,
  options: MeasureOptions,
  prefix: string,
  changes: Partial<MeasureOptions>,
): Promise<Measured> {
  const nested = {
    ...withOwnSnapshots(options, prefix),
    durationMs: undefined,
    maxPeakBytes: undefined,
    isNested: true,
    ...changes,
  };
  return measure({ ...subject, beginMeasuring: undefined, beforeExperiments: undefined }, nested);
}

const sourcesOf = (loop: Loop | undefined, { root }: LoopOptions): Sources =>
  loop?.attributor.sources ?? new Sources(root);

/** The verdict that the evidence already supports, if there is one. */
function verdictSoFar(loop: Loop | undefined): Conclusion | undefined {
  if (!loop || loop.evidence.readings.length === 0) return undefined;
  const conclusion = judge(loop.evidence);
  const isExplained = conclusion.leaks.length === 0 || loop.meters.sampled || convictedOf(conclusion, loop).length > 0;
  return conclusion.verdict !== 'inconclusive' && isExplained ? conclusion : undefined;
}

export function describeFailure(error: unknown): string {
  const { name, stack } = Object(error) as Partial<Error>;
  return name === 'InputError' ? errorMessage(error) : (stack ?? errorMessage(error));
}
