// Growth that follows a timer, such as a retry that keeps each error, is next to nothing in a fast loop. So the loop is
// measured once more, with the program's short timers run between its iterations, as they would be in a longer run.
// The clock stays true, so this needs no seal. Longer timers are run only under one, and then the clock follows.
import { within } from '../lifecycle/time-limit.js';
import { stepsToMark } from '../result/holder.js';
import type { Holder, Leak, Result } from '../result/result.js';
import { significant } from '../result/significant.js';
import { withNotes } from '../result/with-notes.js';
import { MAX_STANDING } from '../runtime/experiments/early-timers.js';
import { formatDuration } from '../runtime/input/quantities.js';
import { UNSAFE_ADVICE } from './experiments/lies.js';
import { describeClean } from './findings/reach.js';
import { type Measured, type MeasureOptions, measure } from './measure.js';
import type { Subject } from './subject.js';

/** Only timers that would run in a scan of ordinary length anyway. A slower one may be a job that must not run early. */
const MAX_DELAY_MS = 5000;
/** A timer that is due more often than this in a step loses the rest. */
const MAX_FIRINGS = 20;
/** A leak of this many entries an iteration follows the iterations. */
const FREQUENT = 0.1;
/** A leak follows time when it gains this many times as much with time passing. */
const TIME_FACTOR = 5;
/** A step that has not let the event loop turn for this long, or for this many iterations' time, is stopped. */
const STALL = { ms: 5000, iterations: 20 };

const FAILED = 'the program failed when its timers were run early';
/** So many real iterations teach a seal how the outside answers. */
const RECORDED_ITERATIONS = 10;
const ONE_ITERATION = { maxMs: Number.POSITIVE_INFINITY, maxBytes: Number.POSITIVE_INFINITY };

/** Adds growth with time to a measurement. Whatever goes wrong in it decides nothing. */
export async function withTime(subject: Subject, measured: Measured, options: MeasureOptions): Promise<Measured> {
  const { lab } = subject;
  const { allowed, enclosure } = options;
  const { result } = measured;
  const isFrequent = ({ perIteration, resourceType, title }: Leak): boolean =>
    resourceType !== undefined || title === 'native memory' || (perIteration?.count ?? 0) >= FREQUENT;
  if (!lab || !allowed?.fireTimers || options.iterations !== undefined || options.signal?.aborted) return measured;
  if (result.verdict === 'failed' || measured.disturbed || result.leaks.some(isFrequent)) return measured;
  const longest = Math.max(MAX_DELAY_MS, options.durationMs ?? 0);
  const timers = (await lab('pendingTimers').catch(() => [])).filter(({ site, delayMs }) => site && delayMs <= longest);
  const delays = timers.filter(({ count }) => count <= MAX_STANDING).map(({ delayMs }) => delayMs);
  if (delays.length === 0) return measured;

  const skippedMs = Math.max(Math.min(...delays), Math.max(...delays) / MAX_FIRINGS) + 1;
  const stallMs = Math.max(STALL.ms, (STALL.iterations * 1000) / (measured.iterationsPerSecond ?? 1000));
  /** What the watchdog has stopped never answers. */
  const answered = async <Value>(call: Promise<Value>): Promise<Value> => {
    if (!(await within(2 * stallMs, call))) subject.abandon?.();
    return call;
  };
  const skipping: Subject = {
    ...subject,
    beginMeasuring: undefined,
    async advance(ticks, limits) {
      const deadline = performance.now() + limits.maxMs;
      let done = 0;
      do {
        await answered(lab('repeatTimers', skippedMs));
        done += await answered(subject.advance(1, limits));
      } while (done > 0 && done < ticks && performance.now() < deadline);
      return done;
    },
  };
  const snapshotFile = (number: number): string => options.snapshotFile(number).replace(/[^\\/]*$/, 'time-$&');
  const fresh = {
    warmup: undefined,
    durationMs: undefined,
    snapshots: options.snapshots === 'never' ? 'never' : 'auto',
    keepSnapshots: false,
  } as const;
  const isSealed = !allowed.unsafe && Math.max(...delays) > MAX_DELAY_MS;
  const pass = async (): Promise<Measured | string> => {
    await lab('protect', stallMs);
    if (allowed.unsafe) await lab('allowUnsealedLies');
    if (isSealed) {
      await enclosure?.prepare();
      for (let done = 0; done < RECORDED_ITERATIONS; done++) await subject.advance(1, ONE_ITERATION);
      await enclosure?.close([]);
    }
    const sites = timers.map(({ site }) => site);
    await lab('chooseTimers', sites, []);
    const timed = await measure(skipping, { ...options, ...fresh, skippedMs, snapshotFile });
    const hasFailed = (await lab('errors')) > 0 || timed.result.verdict === 'failed';
    const { guessed, unstoppable = guessed } = (isSealed && (await enclosure?.state())) || {};
    // Requests that get no answer pile up, which is no leak of the program's.
    if (unstoppable && timed.result.verdict !== 'clean') return `its timers need ${unstoppable}; ${UNSAFE_ADVICE}`;
    return hasFailed ? FAILED : timed;
  };
  const timed = await (isSealed && enclosure ? enclosure.during(pass) : pass()).catch(() => FAILED);
  await lab(enclosure?.stuck ? 'end' : 'takeBack').catch(() => {});
  if (typeof timed === 'string')
    return {
      ...measured,
      disturbed: true,
      result: withNotes(result, [`Growth with time was not measured: ${timed}.`]),
    };
  return {
    ...measured,
    sources: measured.growth ? measured.sources : timed.sources,
    disturbed: timed.disturbed,
    result: join(measured, timed.result, skippedMs),
  };
}

/** Whether a finding lies at or below the reference that another marks. */
function isWithin(leak: Leak, other: Leak): boolean {
  const marked = other.holders.slice(0, 1).flatMap(stepsToMark);
  const isBelow = ({ steps }: Holder): boolean => marked.every(({ text }, at) => steps[at]?.text.startsWith(text));
  return leak.fingerprint === other.fingerprint || (marked.length > 0 && leak.holders.some(isBelow));
}

function join({ result: first, iterationsPerSecond = 0 }: Measured, timed: Result, skippedMs: number): Result {
  const spanMs = (timed.iterations ?? 0) * skippedMs;
  const steps = first.steps && { steps: [...first.steps, ...(timed.steps ?? []).map((step) => `with time: ${step}`)] };
  const { reach, ...rest } = { ...first, ...steps };
  /** What the first measurement saw of the same growth, in each iteration. */
  const seenBytes = (leak: Leak): number =>
    first.leaks.reduce((sum, other) => sum + (isWithin(other, leak) ? (other.perIteration?.bytes ?? 0) : 0), 0);
  const withTime = timed.leaks.filter((leak) => (leak.perIteration?.bytes ?? 0) >= TIME_FACTOR * seenBytes(leak));
  if (withTime.length > 0) {
    const perSecond = (perStep: number): number => significant((perStep * 1000) / skippedMs);
    // What a timer keeps may weigh more under the full load than with one iteration between its runs.
    const leaks = withTime.map(
      ({ perIteration = { count: 0, bytes: 0 }, ...leak }): Leak => ({
        ...leak,
        perSecond: {
          count: perSecond(perIteration.count),
          bytes: Math.max(perSecond(perIteration.bytes), significant(seenBytes(leak) * iterationsPerSecond)),
        },
      }),
    );
    // It may also have had another name there, in the little time that it had.
    const timedBytes =
      leaks.reduce((sum, leak) => sum + (leak.perSecond?.bytes ?? 0), 0) * ((first.durationMs ?? 0) / 1000);
    const others = first.leaks.filter(
      (leak) => leak.bytes > 2 * timedBytes && !withTime.some((other) => isWithin(leak, other)),
    );
    const reason = `Growth follows the program's timers, and held while they were run ${formatDuration(spanMs)} ahead.`;
    return { ...rest, verdict: 'leaking', rule: 'a suspect grew with time', reason, leaks: [...leaks, ...others] };
  }
  if (!reach) return rest;
  if (timed.verdict !== 'clean')
    return { ...rest, verdict: 'inconclusive', rule: timed.rule, reason: `With its timers run early: ${timed.reason}` };
  const whole = { ...reach, skippedMs: significant(spanMs) };
  return { ...rest, reach: whole, reason: describeClean(whole, first) };
}
