import type { Growth } from '../analysis/growth/growth.js';
import type { Result } from '../result/result.js';
import { now } from '../runtime/event-loop.js';
import { errorMessage } from '../runtime/input/errors.js';
import { Sources } from '../runtime/sources/sources.js';
import type { Case } from './judge.js';
import { Loop, type LoopOptions } from './loop.js';
import { Interrupted, Pacer } from './pacer.js';
import type { Subject } from './subject.js';
import { type Conclusion, interruption } from './verdict.js';

export type { Progress } from './loop.js';

export interface MeasureOptions extends LoopOptions {
  name: string;
  /** Ends the measurement after the current batch, with what is known. */
  signal?: AbortSignal;
  /** When stopped, judge the snapshots so far, with one more if the subject gives it. For a watch with no set end. */
  judgeWhenStopped?: boolean;
}

export interface Measured {
  result: Result;
  sources: Sources;
  /** The last series of snapshots. */
  growth?: Growth;
  /** The cases behind the result's leaks. */
  confirmed: Case[];
}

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
      ? ((options.judgeWhenStopped ? await loop?.judgeSoFar() : undefined) ??
        interruption(loop?.open ?? [], loop?.measured ?? 0, options))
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
