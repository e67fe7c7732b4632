import { describeBound } from '../../measure/findings/bounds.js';
import { describeClean } from '../../measure/findings/reach.js';
import type { Measured } from '../../measure/measure.js';
import { combine, type Judged } from '../../result/combine.js';
import { mergeLeaks } from '../../result/merge-leaks.js';
import type { Reach, Result } from '../../result/result.js';
import { isExcluded, type Part } from './parts.js';

export interface Measuring {
  /** The parts that are alive now. */
  list(): Promise<Part[]>;
  /** Measures the main thread, and calls `onWarm` when its warm-up is over. */
  main(onWarm: () => Promise<void>): Promise<Measured>;
  part(part: Part, signal: AbortSignal): Promise<Measured>;
  exclude?: readonly string[];
  signal?: AbortSignal;
}

/** The most parts to measure, which is more than any pool has. Further parts count as not measured. */
const MAX_PARTS = 32;

/** Measures the main thread and each long-lived part side by side, and makes one result of them. */
export async function withParts(measuring: Measuring): Promise<Measured> {
  const ending = new AbortController();
  const signal = AbortSignal.any([ending.signal, ...(measuring.signal ? [measuring.signal] : [])]);
  const started = new Map<string, { part: Part; measured?: Promise<Measured> }>();
  const excluded = new Set<string>();
  const list = (): Promise<Part[]> => measuring.list().catch(() => []);
  const start = async (): Promise<void> => {
    for (const part of await list()) {
      if (isExcluded(part, measuring.exclude)) excluded.add(part.script);
      else if (!started.has(part.id)) {
        const measurable = started.size < MAX_PARTS && !signal.aborted;
        started.set(part.id, { part, ...(measurable && { measured: measuring.part(part, signal) }) });
      }
    }
  };

  // A pool may start its workers in the set-up, with the first task, or when the load is high.
  const [main] = await Promise.all([measuring.main(start), start()]);
  const leaksParts = main.result.leaks.some(
    ({ resourceType }) => resourceType === 'worker' || resourceType === 'child process',
  );
  if (main.result.verdict === 'failed' || leaksParts || main.busy) ending.abort();
  else await start();
  const parts = await Promise.all(
    Array.from(started.values(), async ({ part, measured }) => ({ part, measured: await measured })),
  );
  if (ending.signal.aborted || parts.length + excluded.size === 0) return main;

  // A part that has ended has freed its heap, so it is left out unless it reached a verdict.
  const alive = new Set((await list()).map(({ id }) => id));
  const lasting = parts.filter(
    ({ part, measured }) => alive.has(part.id) || /^(clean|leaking)$/.test(measured?.result.verdict ?? ''),
  );
  const results = lasting.map(({ part, measured }) => ({ part, result: measured?.result }));
  const notes = excluded.size > 0 ? [`Not measured, as asked: ${[...excluded].join(', ')}.`] : [];
  return {
    ...main,
    result: join(main.result, results, notes),
    disturbed: [main, ...parts.map(({ measured }) => measured)].some((each) => each?.disturbed),
  };
}

/** Rewords the result of a part, so that it can be combined with the result of the whole. */
function asPartOfWhole({ kind, script }: Part, result: Result | undefined): Judged {
  const inDoubt = (reason = 'It was not measured.'): string =>
    `The ${kind} of ${script} could not be judged. ${reason} To leave it out of the verdict, add --exclude-thread.`;
  const hint = `It is in a ${kind}, which has a heap of its own.`;
  const leaks = (result?.leaks ?? []).map((leak) => ({
    ...leak,
    thread: script,
    hint: `${hint} ${leak.hint ?? ''}`.trim(),
  }));
  const undecided = result?.undecided?.map((holder) => ({ ...holder, thread: script, why: inDoubt(holder.why) }));
  if (result?.verdict === 'clean') return result;
  if (result?.verdict === 'leaking')
    return { ...result, leaks, undecided, unjudged: result.unjudged && inDoubt(result.unjudged) };
  return {
    verdict: 'inconclusive',
    rule: 'a thread was not judged',
    reason: inDoubt(result?.reason),
    leaks,
    undecided,
  };
}

function join(main: Result, parts: { part: Part; result?: Result }[], own: string[]): Result {
  const leaking = parts.find(({ result }) => result?.verdict === 'leaking')?.result;
  // A leaking thread's snapshots and allocation samples count as native memory, but are not a second leak.
  const isNative = main.rule?.startsWith('native memory') === true;
  const base: Result = leaking && isNative ? { ...main, verdict: 'clean', leaks: [] } : main;
  const bounds = new Map(
    parts.flatMap(
      ({ part, result }) =>
        result?.bounds?.map((bound) => [bound.holder, { ...bound, thread: part.script }] as const) ?? [],
    ),
  );
  const notes = [...(base.notes ?? []), ...Array.from(bounds.values(), describeBound), ...own];
  const steps = [
    ...(base.steps ?? []),
    ...parts.flatMap(({ part, result }) => result?.steps?.map((step) => `${part.script}: ${step}`) ?? []),
  ];
  // The chart shows the heap that leaks.
  const { memory, iterations, warmupIterations } = (base.verdict !== 'leaking' && leaking) || base;
  const combined = parts.reduce((whole, { part, result }) => combine(whole, asPartOfWhole(part, result)), base);
  const joined: Result = {
    ...combined,
    leaks: mergeLeaks(combined.leaks),
    memory,
    iterations,
    warmupIterations,
    ...(bounds.size > 0 && { bounds: [...(base.bounds ?? []), ...bounds.values()] }),
    ...(notes.length > 0 && { notes }),
    ...(steps.length > 0 && { steps }),
  };
  if (!joined.reach) return joined;
  const reach = parts.reduce(
    (all, { part, result }) => (result?.reach ? narrower(all, result.reach, part.script) : all),
    joined.reach,
  );
  return { ...joined, reach, reason: describeClean(reach, joined) };
}

/** Combines two detection limits into the weaker one, which holds for both heaps. */
function narrower(all: Reach, part: Reach, script: string): Reach {
  const { rarestLeak, ...rest } = all;
  return {
    ...rest,
    iterations: Math.min(all.iterations, part.iterations),
    ...(rarestLeak && part.rarestLeak && { rarestLeak: Math.min(rarestLeak, part.rarestLeak) }),
    smallestBytes: Math.max(all.smallestBytes, part.smallestBytes),
    threads: [...all.threads, script],
  };
}
