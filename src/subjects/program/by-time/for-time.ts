// Measures a thread for a set time while it does its own work, with no load from leakhound.
import { type Measured, type MeasureOptions, measure } from '../../../measure/measure.js';
import { formatDuration } from '../../../portable/quantities.js';
import type { Leak, Result } from '../../../result/result.js';
import { withNotes } from '../../../result/with-notes.js';
import { now } from '../../../runtime/event-loop.js';
import type { Sources } from '../../../sources/sources.js';
import type { LiveProcess } from '../protocol.js';
import { isInFlight } from './in-flight.js';
import { Surge } from './surge.js';
import { TickingSubject } from './ticking-subject.js';

type Options = MeasureOptions & { signal: AbortSignal };

/** The warm-up's share of a watch. It lasts up to `mostMs` at the start, and up to `againMs` after a surge. */
const WARMUP = { share: 0.2, mostMs: 60_000, againMs: 10_000 };
/** The warm-up of a program that is already warm: just long enough to see how fast it allocates. */
const LEAST_WARMUP_MS = 500;
const LATE_START_MS = 10_000;

/** Returns the time left in a watch of `ms`, with a minimum for a measurement that starts late. */
export const timeLeft = (deadline: number, ms: number): number =>
  Math.max(deadline - now(), Math.min(ms / 2, LATE_START_MS));

/** Measures for `ms`, and starts again if the thread becomes far busier than it was in its warm-up. */
export async function forTime(
  process: LiveProcess,
  options: Options,
  ms: number,
  cold: boolean,
  onWarm?: () => Promise<void>,
): Promise<Measured> {
  const began = now();
  const warmupMs = cold ? Math.min(ms * WARMUP.share, WARMUP.mostMs) : LEAST_WARMUP_MS;
  let surge = new Surge();
  let measured = await measureOnce(process, options, { ms, warmupMs, surge, onWarm });
  let notes: string[] = [];
  while (surge.signal.aborted && !options.signal.aborted) {
    notes = [`Its load rose after ${formatDuration(now() - began)}, and the verdict is on what came after that.`];
    surge = new Surge(surge.share);
    const left = timeLeft(began + ms, ms);
    const again = { ms: left, warmupMs: Math.min(left * WARMUP.share, WARMUP.againMs), surge };
    measured = await measureOnce(process, options, again);
  }
  return { ...measured, result: withNotes({ ...measured.result, durationMs: Math.round(now() - began) }, notes) };
}

async function measureOnce(
  process: LiveProcess,
  options: Options,
  { ms, warmupMs, surge, onWarm }: { ms: number; warmupMs: number; surge: Surge; onWarm?: () => Promise<void> },
): Promise<Measured> {
  const signal = AbortSignal.any([options.signal, surge.signal]);
  const subject = new TickingSubject(process, ms - warmupMs, signal, surge);
  const perIteration = subject.tickMs / 1000;
  const measured = await measure(Object.assign(subject, { beginMeasuring: onWarm }), {
    ...options,
    signal,
    dismiss: isInFlight,
    gentle: true,
    iterations: undefined,
    warmup: Math.max(1, Math.round(warmupMs / subject.tickMs)),
    durationMs: ms - warmupMs,
    unit: { name: 'second', perIteration },
    judgeWhenStopped: true,
  });
  const leaks = measured.result.leaks.map((leak) => withoutInlinedSite(leak, measured.sources));
  const result = inSeconds({ ...measured.result, leaks }, perIteration);
  if (result.verdict !== 'clean' || !subject.fellIdle) return { ...measured, result };
  const reason =
    'The program fell idle during the watch, and a leak does not grow while a program is idle. Keep the load running until the watch ends.';
  return {
    ...measured,
    result: { ...result, verdict: 'inconclusive', rule: 'it fell idle', reason, reach: undefined },
  };
}

/** V8 credits what an inlined handler allocates to the framework that called it, which would be the wrong place. */
function withoutInlinedSite(leak: Leak, sources: Sources): Leak {
  const { createdAt, ...rest } = leak;
  const heldByUser = leak.kind === 'growth' && leak.holders.every((holder) => !holder.package);
  return heldByUser && createdAt && !sources.isUserFile(createdAt[0].file) ? rest : leak;
}

function inSeconds(result: Result, tickSeconds: number): Result {
  const seconds = (ticks: number): number => Number((ticks * tickSeconds).toFixed(2));
  const rate = (perTick: number): number => Number((perTick / tickSeconds).toPrecision(2));
  const perSecond = <Finding extends Leak>({ perIteration, ...leak }: Finding) =>
    perIteration
      ? {
          ...leak,
          perIteration: {
            count: rate(perIteration.count),
            bytes: rate(perIteration.bytes),
            ...(perIteration.nativeBytes && { nativeBytes: rate(perIteration.nativeBytes) }),
          },
        }
      : leak;
  const { iterations, warmupIterations = 0, memory = [] } = result;
  if (iterations === undefined) return result;
  return {
    ...result,
    unit: 'second',
    iterations: seconds(iterations),
    warmupIterations: seconds(warmupIterations),
    leaks: result.leaks.map(perSecond),
    ...(result.undecided && { undecided: result.undecided.map(perSecond) }),
    memory: memory.map((sample) => ({ ...sample, iteration: seconds(sample.iteration) })),
  };
}
