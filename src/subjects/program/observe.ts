import { once } from 'node:events';
import type { Crew } from '../../measure/experiments/enclosure.js';
import type { Measured } from '../../measure/measure.js';
import type { Subject } from '../../measure/subject.js';
import { withHeap } from '../../measure/with-heap.js';
import { formatDuration } from '../../portable/quantities.js';
import type { RegisteredRoute } from '../../portable/route-pattern.js';
import type { Result } from '../../result/result.js';
import { withNotes } from '../../result/with-notes.js';
import { now } from '../../runtime/event-loop.js';
import type { Part } from '../threads/parts.js';
import { measureUnderLoad, optionsFor, type PartOptions } from '../threads/under-load.js';
import { withParts } from '../threads/with-parts.js';
import type { Host } from '../threads/worker-thread.js';
import { forTime, timeLeft } from './by-time/for-time.js';
import { type LiveProcess, toSubject } from './protocol.js';

/** Work that is sent to a process from outside. */
export interface Load {
  /** Absent when the load consists of a scenario's iterations. */
  readonly unit?: 'request';
  /** Resolves when the process is ready for the load, or when the signal aborts. */
  ready(signal: AbortSignal): Promise<void>;
  /** Sends up to `count` requests or iterations, and resolves to the number sent. */
  send(count: number, maxMs: number, signal: AbortSignal): Promise<number>;
  notes?(): string[];
  /** Reasons to doubt that the load reached the code that matters. */
  warnings?(): string[];
  /** The patterns by which requests are named. */
  readonly knownRoutes?: RegisteredRoute[];
  /** Adds to a result what the load covered. */
  describe?(result: Result): Result;
  close?(): Promise<void>;
  /** Gives up on the work under way, which an experiment has left hanging. */
  abandon?(): void;
  /** The separate process that generates the load, if any. Experiments seal it together with the program. */
  readonly host?: Host;
  listCallers?: Crew['listCallers'];
}

export interface ObserveOptions extends Omit<PartOptions, 'unit' | 'signal'> {
  /** The worker threads that are alive now. */
  parts(): Promise<Part[]>;
  load?: Load;
  /** Adds what the last snapshot held, for an HTML report. */
  heap?: boolean;
  /** Aborts on Ctrl+C, and when the process ends. */
  signal: AbortSignal;
  /** Receives the verdict so far, during a watch that has no set duration. */
  onInterim?(result: Result): void;
}

/** An open-ended watch is a series of passes, each twice as long as all before it, so the last covers most of it. */
const PASS = { firstMs: 4000, longestMs: 3_600_000 };
/** After a leak is found in a heap this large, more snapshots would only stall the program: each takes 20 s. */
const HEAVY_BYTES = 200e6;

/** Measures a process under a load, for a set time, or until the signal. */
export async function observe(process: LiveProcess, options: ObserveOptions): Promise<Measured> {
  const { load, durationMs } = options;
  let measured: Measured;
  if (load) measured = await underLoad(process, load, options);
  else if (durationMs === undefined) measured = await untilStopped(process, options);
  else measured = await allForTime(process, options, durationMs, true);
  return options.heap ? { ...measured, result: await withHeap(measured.result, measured, options) } : measured;
}

async function underLoad(process: LiveProcess, load: Load, options: ObserveOptions): Promise<Measured> {
  const subject: Subject = {
    ...toSubject(process),
    advance: (count, { maxMs }) => load.send(count, maxMs, options.signal),
    abandon: () => load.abandon?.(),
  };
  const unit = load.unit && { name: load.unit, perIteration: 1 };
  const measured = await measureUnderLoad(subject, options.parts, {
    ...options,
    unit,
    knownRoutes: load.knownRoutes,
    judgeWhenStopped: true,
  });
  const warnings = load.warnings?.() ?? [];
  if (warnings.length > 0) measured.result.warnings = warnings;
  const result = withNotes(measured.result, load.notes?.() ?? []);
  return { ...measured, result: load.describe?.(result) ?? result };
}

/** Measures the main thread and its workers for `ms`, while they do their own work. */
function allForTime(process: LiveProcess, options: ObserveOptions, ms: number, cold: boolean): Promise<Measured> {
  const deadline = now() + ms;
  return withParts({
    list: options.parts,
    exclude: options.excludeThreads,
    signal: options.signal,
    main: (onWarm) => forTime(process, options, ms, cold, onWarm),
    // A thread that started late is given extra time.
    part: (part, signal) => {
      const left = timeLeft(deadline, ms);
      return forTime(part.process, { ...options, ...optionsFor(part, options, signal), signal }, left, true);
    },
  });
}

async function untilStopped(process: LiveProcess, options: ObserveOptions): Promise<Measured> {
  const { signal } = options;
  const seconds = ({ result }: Measured): number => result.iterations ?? 0;
  const isDecided = ({ result }: Measured): boolean => result.verdict === 'clean' || result.verdict === 'leaking';
  let best = await allForTime(process, options, PASS.firstMs, true);
  let totalMs = best.result.durationMs ?? 0;
  let grewAtFirst = false;
  while (!signal.aborted && best.result.verdict !== 'failed') {
    options.onInterim?.(best.result);
    const leaking = best.result.verdict === 'leaking';
    grewAtFirst ||= leaking;
    if (leaking && (best.result.memory?.at(-1)?.bytes ?? 0) > HEAVY_BYTES) {
      await once(signal, 'abort');
      break;
    }
    // The time so far includes the pauses, so a heap with slow snapshots gets fewer of them.
    const next = await allForTime(process, options, Math.min(PASS.longestMs, 2 * totalMs), false);
    totalMs += next.result.durationMs ?? 0;
    // A pass that was cut short does not replace a longer one, and an undecided pass does not replace a leak.
    const stronger = isDecided(next) ? !isDecided(best) || seconds(next) >= seconds(best) : !leaking && !signal.aborted;
    if (stronger || next.result.verdict === 'failed') best = next;
  }
  const covered = formatDuration(seconds(best) * 1000);
  const notes = [
    ...(grewAtFirst && best.result.verdict === 'clean' ? ['Memory grew at first, and then stopped growing.'] : []),
    ...(isDecided(best) && totalMs > (best.result.durationMs ?? 0)
      ? [
          `Watched for ${formatDuration(totalMs)}. The verdict covers the last period that could be judged, which was ${covered}.`,
        ]
      : []),
  ];
  return { ...best, result: withNotes(best.result, notes) };
}
