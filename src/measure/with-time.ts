// Growth that follows a timer, such as a retry that keeps each error, is tiny in a fast loop. So the loop is measured
// once more, with the program's short timers run between its iterations as they would be in a longer run. The clock
// stays true, so this needs no seal. Longer timers run only under a seal, and then the clock moves with them.
import { within } from '../lifecycle/time-limit.js';
import { formatDuration } from '../portable/quantities.js';
import { combine, leaving } from '../result/combine.js';
import { stepsToMark } from '../result/holder.js';
import type { Holder, Leak, Result } from '../result/result.js';
import { significant } from '../result/significant.js';
import { withNotes } from '../result/with-notes.js';
import { MAX_STANDING } from '../runtime/experiments/early-timers.js';
import { UNSAFE_ADVICE } from './experiments/lies.js';
import { describeClean } from './findings/reach.js';
import { type Measured, type MeasureOptions, measureNested } from './measure.js';
import type { Subject } from './subject.js';

/** Only timers that fire in an ordinary scan anyway are run. A slower one may be a job that must not run early. */
const MAX_DELAY_MS = 5000;
/** A timer fires at most this many times in one step, even if it is due more often. */
const MAX_FIRINGS = 20;
/** A timer that has run this often by itself was measured along with the iterations. */
const ENOUGH_FIRINGS = 200;
/** A leak of this many entries an iteration follows the iterations. */
const FREQUENT = 0.1;
/** A leak follows time when it gains this many times as much with time passing. */
const TIME_FACTOR = 5;
/** A step that has not let the event loop turn for this long, or for this many iterations' time, is stopped. */
const STALL = { ms: 5000, iterations: 20 };

/** A leaking program with more memory than this is not measured again: that would be slow and make it grow further. */
const MAX_LEAKING_BYTES = 60e6;

const FAILED = 'the program failed when its timers were run early';
/** The seal records this many real iterations to learn how the outside world answers. */
const RECORDED_ITERATIONS = 10;
const ONE_ITERATION = { maxMs: Number.POSITIVE_INFINITY, maxBytes: Number.POSITIVE_INFINITY };

/** Whether the iterations themselves make something grow, which a second pass with them would only find again. */
function growsWithLoad({ leaks, undecided = [], bounds = [] }: Result): boolean {
  const isFrequent = ({ perIteration, resourceType, title, kind }: Leak): boolean =>
    kind === 'peak' ||
    resourceType !== undefined ||
    title === 'native memory' ||
    (perIteration?.count ?? 0) >= FREQUENT;
  return [...leaks, ...undecided].some(isFrequent) || bounds.some(({ kind }) => kind !== 'levelled');
}

/**
 * Adds growth with time to a measurement. A failure in this pass does not change the verdict. With `isIdle`, only the
 * timers run, and no iterations.
 */
export async function withTime(
  subject: Subject,
  measured: Measured,
  options: MeasureOptions,
  isIdle = growsWithLoad(measured.result),
): Promise<Measured> {
  const { lab } = subject;
  const { allowed, enclosure } = options;
  const { result } = measured;
  if (!lab || !allowed?.fireTimers || options.iterations !== undefined || options.signal?.aborted) return measured;
  if (result.verdict === 'failed') return measured;
  const longest = Math.max(MAX_DELAY_MS, options.durationMs ?? 0);
  const short = (await lab('pendingTimers').catch(() => [])).filter(({ site, delayMs }) => site && delayMs <= longest);
  const standing = short.filter(({ count }) => count <= MAX_STANDING);
  const [timers, delays] = [isIdle ? standing : short, standing.map(({ delayMs }) => delayMs)];
  const measuredMs = ((result.iterations ?? 0) * 1000) / (measured.iterationsPerSecond ?? Number.POSITIVE_INFINITY);
  if (delays.every((ms) => ms * ENOUGH_FIRINGS <= measuredMs)) return measured;
  if (measured.disturbed) return unmeasured(measured, 'an experiment had disturbed the program');
  if (result.verdict === 'leaking' && (result.memory?.at(-1)?.bytes ?? 0) > MAX_LEAKING_BYTES)
    return unmeasured(measured, 'the program had already leaked too much memory');

  const skippedMs = Math.max(Math.min(...delays), Math.max(...delays) / MAX_FIRINGS) + 1;
  const stallMs = Math.max(STALL.ms, (STALL.iterations * 1000) / (measured.iterationsPerSecond ?? 1000));
  /** Abandons a call that takes too long, because a call that the watchdog has stopped never answers. */
  const answered = async <Value>(call: Promise<Value>): Promise<Value> => {
    if (!(await within(2 * stallMs, call))) subject.abandon?.();
    return call;
  };
  const skipping: Subject = {
    ...subject,
    clock: isIdle ? undefined : subject.clock,
    async advance(ticks, limits) {
      const deadline = performance.now() + limits.maxMs;
      let done = 0;
      do {
        await answered(lab('repeatTimers', skippedMs));
        done += isIdle ? 1 : await answered(subject.advance(1, limits));
      } while (done > 0 && done < ticks && performance.now() < deadline);
      return done;
    },
  };
  const snapshots = options.snapshots === 'never' ? 'never' : 'auto';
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
    const timed = await measureNested(skipping, options, 'time', { warmup: undefined, snapshots, skippedMs });
    const hasFailed = (await lab('errors')) > 0 || timed.result.verdict === 'failed';
    const { guessed, unstoppable = guessed } = (isSealed && (await enclosure?.state())) || {};
    // Requests that get no answer under the seal accumulate, which is not a leak in the program.
    if (unstoppable && timed.result.verdict !== 'clean') return `its timers need ${unstoppable}; ${UNSAFE_ADVICE}`;
    return hasFailed ? FAILED : timed;
  };
  const timed = await (isSealed && enclosure ? enclosure.during(pass) : pass()).catch(() => FAILED);
  await lab(enclosure?.stuck ? 'end' : 'takeBack').catch(() => {});
  if (typeof timed === 'string') return { ...unmeasured(measured, timed), disturbed: true };
  return {
    ...measured,
    sources: measured.growth ? measured.sources : timed.sources,
    disturbed: timed.disturbed,
    result: join(measured, timed.result, skippedMs, isIdle),
  };
}

const unmeasured = (measured: Measured, why: string): Measured => ({
  ...measured,
  result: withNotes(measured.result, [`Growth with time was not measured: ${why}.`]),
});

/** Whether a finding lies at or below the reference that another marks. */
function isWithin(leak: Leak, other: Leak): boolean {
  const marked = other.holders.slice(0, 1).flatMap(stepsToMark);
  const isBelow = ({ steps }: Holder): boolean => marked.every(({ text }, at) => steps[at]?.text.startsWith(text));
  return leak.fingerprint === other.fingerprint || (marked.length > 0 && leak.holders.some(isBelow));
}

function join(
  { result: first, iterationsPerSecond = 0 }: Measured,
  timed: Result,
  skippedMs: number,
  isIdle: boolean,
): Result {
  const spanMs = (timed.iterations ?? 0) * skippedMs;
  const steps = first.steps && { steps: [...first.steps, ...(timed.steps ?? []).map((step) => `with time: ${step}`)] };
  const base = { ...first, ...steps };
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
    // In its short time, the first measurement may also have reported the same growth under another name.
    const timedBytes =
      leaks.reduce((sum, leak) => sum + (leak.perSecond?.bytes ?? 0), 0) * ((first.durationMs ?? 0) / 1000);
    const others = first.leaks.filter(
      (leak) => (isIdle || leak.bytes > 2 * timedBytes) && !withTime.some((other) => isWithin(leak, other)),
    );
    const reason = `Memory grows with the program's timers. It kept growing while they ran as often as they would in ${formatDuration(spanMs)}.`;
    const part = {
      ...timed,
      rule: 'a suspect grew with time',
      reason,
      leaks,
      undecided: undefined,
      unjudged: undefined,
    };
    return combine(withoutFindings(base, others, withTime), part);
  }
  // Growth that only the load causes has already been judged by the first measurement.
  if (timed.verdict === 'inconclusive' || (base.reach && timed.verdict !== 'clean')) {
    const reason = `With its timers run early: ${timed.reason}`;
    return combine(base, { verdict: 'inconclusive', rule: timed.rule, reason, leaks: [] });
  }
  if (!base.reach) return base;
  const reach = { ...base.reach, skippedMs: significant(spanMs) };
  return { ...base, reach, reason: describeClean(reach, first) };
}

/** Leaves out what the first measurement saw of the growth that has now been found with time. */
function withoutFindings(first: Result, leaks: Leak[], withTime: Leak[]): Result {
  const undecided = (first.undecided ?? []).filter((holder) => !withTime.some((other) => isWithin(holder, other)));
  return leaving(first, leaks, undecided);
}
