import { type Measured, type MeasureOptions, measure } from '../../measure/measure.js';
import { withOwnSnapshots } from '../../measure/options.js';
import type { Subject } from '../../measure/subject.js';
import { withTime } from '../../measure/with-time.js';
import { type LiveProcess, toSubject } from '../program/protocol.js';
import type { Part } from './parts.js';
import { type Share, SharedLoad } from './shared-load.js';
import { withParts } from './with-parts.js';

export interface PartOptions extends MeasureOptions {
  /** Patterns for the scripts of threads and child processes that are not to be measured. */
  excludeThreads?: readonly string[];
}

/** Returns the options for measuring a part, which has its own snapshot files and does not keep them. */
export function optionsFor(part: Part, options: MeasureOptions, signal: AbortSignal): MeasureOptions {
  return {
    ...withOwnSnapshots(options, part.id),
    signal,
    snapshots: options.snapshots === 'never' ? 'never' : 'auto',
    onProgress: undefined,
  };
}

/** Measures a subject, and the threads and processes that its iterations may reach. */
export function measureUnderLoad(
  subject: Subject,
  list: () => Promise<Part[]>,
  options: PartOptions,
  { isTimeMovedOn = false } = {},
): Promise<Measured> {
  const load = new SharedLoad(subject.advance);
  const sharing = async (measured: (share: Share) => Promise<Measured>) => {
    const share = load.join();
    return measured(share).finally(share.leave);
  };
  const partSubject = (process: LiveProcess, share: Pick<Subject, 'advance'>): Subject => ({
    ...toSubject(process),
    ...share,
    abandon: subject.abandon,
  });
  const cutShort = new AbortController();
  return withParts({
    list,
    exclude: options.excludeThreads,
    signal: AbortSignal.any([cutShort.signal, ...(options.signal ? [options.signal] : [])]),
    main: (onWarm) =>
      sharing(async (share) => {
        const beginMeasuring = async (): Promise<void> => {
          await subject.beginMeasuring?.();
          await onWarm();
        };
        const beforeExperiments = async (isExhausted: boolean): Promise<void> => {
          if (isExhausted) cutShort.abort();
          await share.beforeExperiments?.(isExhausted);
        };
        const shared = { ...subject, ...share, clock: subject.clock ?? share.clock, beginMeasuring, beforeExperiments };
        const measured = await measure(shared, options);
        return options.unit ? { ...measured, result: { ...measured.result, unit: options.unit.name } } : measured;
      }),
    part: (part, signal) =>
      sharing(async (share) => {
        const [own, ownOptions] = [partSubject(part.process, share), optionsFor(part, options, signal)];
        await part.loaded?.().catch(() => {});
        const measured = await measure(own, ownOptions);
        if (!isTimeMovedOn || signal.aborted) return measured;
        await share.beforeExperiments?.(false);
        // The test for a cap pauses in a write, and a worker cannot pause in a timer that we run through its inspector.
        const allowed = ownOptions.allowed && { ...ownOptions.allowed, fill: part.kind !== 'worker thread' };
        return withTime(own, measured, { ...ownOptions, allowed }, true);
      }),
  });
}
