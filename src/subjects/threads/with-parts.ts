import { describeBound } from '../../measure/findings/bounds.js';
import { describeClean } from '../../measure/findings/reach.js';
import type { Measured } from '../../measure/measure.js';
import { mergeLeaks } from '../../result/merge-leaks.js';
import type { Leak, Reach, Result } from '../../result/result.js';
import { isExcluded, type Part } from './parts.js';

export interface Measuring {
  /** The parts that are alive now. */
  list(): Promise<Part[]>;
  /** It calls `onWarm` when its warm-up is over. */
  main(onWarm: () => Promise<void>): Promise<Measured>;
  part(part: Part, signal: AbortSignal): Promise<Measured>;
  exclude?: readonly string[];
  signal?: AbortSignal;
}

/** More than any pool has. The others count as not measured. */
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

  // One that has ended took its heap with it.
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

function join(main: Result, parts: { part: Part; result?: Result }[], own: string[]): Result {
  const inPart =
    ({ kind, script }: Part) =>
    (leak: Leak): Leak => ({
      ...leak,
      thread: script,
      hint: `It is in a ${kind}, which has a heap of its own. ${leak.hint ?? ''}`.trim(),
    });
  const theirs = mergeLeaks(parts.flatMap(({ part, result }) => result?.leaks.map(inPart(part)) ?? []));
  // A thread's snapshots, and the samples of its leak, lie in the native memory of the process.
  const isNative = main.rule?.startsWith('native memory') === true;
  const base: Result = theirs.length > 0 && isNative ? { ...main, verdict: 'clean', leaks: [] } : main;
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
  const { reach, unjudged, ...rest } = base;
  const joined: Result = {
    ...rest,
    ...(bounds.size > 0 && { bounds: [...(base.bounds ?? []), ...bounds.values()] }),
    ...(notes.length > 0 && { notes }),
    ...(steps.length > 0 && { steps }),
  };

  const open = parts.find(({ result }) => !result || /^(inconclusive|failed)$/.test(result.verdict));
  const doubts = [
    base.verdict === 'inconclusive' ? base.reason : unjudged,
    open &&
      `The ${open.part.kind} of ${open.part.script} could not be judged. ${open.result?.reason ?? 'It was not measured.'} To go without it, add --exclude-thread.`,
  ];
  const doubt = doubts.find((text) => text);
  const leaking = base.verdict === 'leaking' ? base : parts.find(({ result }) => result?.verdict === 'leaking')?.result;
  if (leaking) {
    // The chart is of the heap that leaks.
    const { rule, reason, memory, iterations, warmupIterations } = leaking;
    return {
      ...joined,
      verdict: 'leaking',
      rule,
      reason,
      memory,
      iterations,
      warmupIterations,
      leaks: mergeLeaks([...base.leaks, ...theirs]),
      ...(doubt && { unjudged: doubt }),
    };
  }
  if (doubt || !reach)
    return {
      ...joined,
      verdict: 'inconclusive',
      reason: doubt,
      rule: base.verdict === 'clean' ? 'a thread was not judged' : base.rule,
    };
  const whole = parts.reduce(
    (all, { part, result }) => (result?.reach ? narrower(all, result.reach, part.script) : all),
    reach,
  );
  return { ...joined, reach: whole, reason: describeClean(whole, joined) };
}

/** What both rule out. */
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
