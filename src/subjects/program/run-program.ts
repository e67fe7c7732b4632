import { maskCommandLine } from '../../input/secrets.js';
import { within } from '../../lifecycle/time-limit.js';
import { describeStuck, Enclosure } from '../../measure/experiments/enclosure.js';
import { describeFailure, type Measured } from '../../measure/measure.js';
import { formatDuration } from '../../portable/quantities.js';
import { Reaper } from '../../reaper/reaper.js';
import type { Result } from '../../result/result.js';
import { withNotes } from '../../result/with-notes.js';
import { makeSnapshotFolder } from '../../runtime/capture.js';
import { now, sleep } from '../../runtime/event-loop.js';
import { Sources } from '../../sources/sources.js';
import { labsOf } from '../threads/parts.js';
import { type Candidate, distinctNames, findApplication, nameOf } from './application.js';
import { judgeEnded, judgeRunning } from './final-state.js';
import { explainHeapLimit } from './heap-limit.js';
import { RouteLoad, type RouteLoadOptions } from './load/route-load.js';
import { ScenarioLoad } from './load/scenario-load.js';
import type { Load } from './observe.js';
import { type Exit, Program } from './program.js';
import { type Watched, type WatchOptions, watchByTime, watchUnderLoad } from './watch-program.js';
import type { WatchedProcess } from './watched-process.js';

export interface RunOptions extends Omit<WatchOptions, 'folder' | 'load'> {
  /** The HTTP load. If `drive` is also set, the requests only tell when the program is ready. */
  requests?: Load;
  /** A load of routes, from a file or from the program itself. */
  routes?: RouteLoadOptions;
  /** A scenario file to use as the load. */
  drive?: string;
  /** The abort reason is the name of the signal with which to stop the program. */
  signal: AbortSignal;
  onStart?(program: Program): void;
  /** Gets what the driving scenario prints. The program writes to stderr itself. */
  onOutput(chunk: Buffer): void;
}

/** A scenario starts when the program listens, or after `mostMs` if it never does, like a queue consumer. */
const LISTEN = { mostMs: 10_000, everyMs: 50 };

const bare = (name: string, verdict: Result['verdict'], reason: string): Result => ({
  name,
  verdict,
  reason,
  leaks: [],
  ignored: [],
});

/** Starts a command, watches its Node processes, and stops it. Each process of the application gets a result. */
export async function runProgram(command: readonly string[], options: RunOptions): Promise<Result[]> {
  const folder = makeSnapshotFolder();
  const reaper = new Reaper();
  reaper.add({ folder });
  const { requests, routes, drive, signal } = options;
  // With no set end and no load, a program may be busy for as long as it likes.
  const isOpenEnded = !requests && !routes && !drive && options.durationMs === undefined;
  const program = new Program({
    folder,
    reaper,
    signal,
    timeoutMs: isOpenEnded ? Number.POSITIVE_INFINITY : options.timeoutMs,
  });
  const ready = (ending: AbortSignal) => (requests ? requests.ready(ending) : untilListening(program, ending));
  const load: Load | undefined =
    drive === undefined
      ? routes
        ? new RouteLoad(routes, program)
        : requests
      : new ScenarioLoad(drive, { ...options, folder, reaper }, ready);
  const enclosure = new Enclosure({
    folder,
    labs: () => labsOf([...program.alive.map(({ remote }) => remote), ...(load?.host ? [load.host] : [])]),
    listCallers: (members) => load?.listCallers?.(members),
  });
  try {
    await program.start(command);
    options.onStart?.(program);
    let watched: Watched = new Map();
    let failure: string | undefined;
    const fail = (error: unknown): void => {
      failure ??= describeFailure(error);
    };
    try {
      const watch = { ...options, folder, enclosure };
      watched = await (load ? watchUnderLoad(program, load, watch) : watchByTime(program, watch));
    } catch (error) {
      fail(error);
    }
    await load?.close?.().catch((error) => program.ended || fail(error));
    const [first, ...others] = await conclude(maskCommandLine(command), program, watched, failure, {
      ...options,
      folder,
    });
    return [withNotes(first, program.alive.length > 0 ? describeStuck(enclosure, 'shutdown') : []), ...others];
  } finally {
    await program.stop(signal.aborted ? signal.reason : 'SIGTERM');
    await reaper.close();
  }
}

async function untilListening(program: Program, ending: AbortSignal): Promise<void> {
  const deadline = now() + LISTEN.mostMs;
  while (!ending.aborted && now() < deadline) {
    if ((await program.activities()).some(({ listening }) => listening)) return;
    await sleep(LISTEN.everyMs);
  }
}

async function conclude(
  commandLine: string,
  program: Program,
  watched: Watched,
  failure: string | undefined,
  options: WatchOptions,
): Promise<Result[]> {
  // A launcher reports its application's exit code a moment after it.
  if (program.alive.length === 0)
    await within(
      1000,
      program.until(() => program.ended),
    );
  const { exit } = program;
  const processes = [...program.processes, ...program.silent()];
  const candidates = await Promise.all(processes.map((process) => judge(process, watched.get(process), exit, options)));
  const { kept, brief } = findApplication(candidates);
  const names = distinctNames(kept);
  const results = kept.map(({ result }, at) => ({ ...result, name: names[at] }));
  // An exit or an error that an experiment may have caused does not fail the run.
  const disturbed = [...watched.values()].some((measured) => measured.disturbed);
  const cause = disturbed ? undefined : exit && exit.code !== 0 ? `The program ${describeExit(exit)}.` : failure;
  if (results.length === 0) {
    const noNode =
      'No Node process of this command could be watched. It must start Node, and leave NODE_OPTIONS as it is.';
    const stopped = options.signal.aborted && !cause;
    return [
      bare(
        commandLine,
        stopped ? 'inconclusive' : 'failed',
        stopped ? 'Interrupted before it began.' : (cause ?? noNode),
      ),
    ];
  }
  const outOfMemory = kept.findIndex(({ process }) => process.heapLimitSnapshot() !== undefined);
  if (cause) {
    const at = Math.max(0, outOfMemory);
    const reason = outOfMemory >= 0 && exit ? `The program ran out of memory, and ${describeExit(exit)}.` : cause;
    results[at] = { ...results[at], verdict: 'failed', reason };
  }
  const activities = results[0].unit === 'second' && !cause ? await program.activities() : [];
  if (activities.some(({ listening }) => listening) && activities.every(({ connections }) => connections === 0)) {
    results[0] = withNotes(results[0], [
      'Its server had no client, so no handler was tested. Add --explore or --request.',
    ]);
  }
  const skipped = [...new Set(brief.map(({ result }) => result.name))];
  results[0] = withNotes(results[0], skipped.length > 0 ? [`Ran too briefly to judge: ${skipped.join(', ')}.`] : []);
  return results;
}

function describeExit({ code, signal }: Exit): string {
  return signal ? `was killed by ${signal}` : `exited with code ${code}`;
}

async function judge(
  process: WatchedProcess,
  found: Measured | undefined,
  exit: Exit | undefined,
  options: WatchOptions,
): Promise<Candidate> {
  const { identity } = process;
  const words = process.lastWords();
  const endedAt = words?.endedAt ?? process.endedAt ?? (exit ? Date.now() : Number.POSITIVE_INFINITY);
  const running = endedAt === Number.POSITIVE_INFINITY;
  const name = nameOf(process, options.root);
  const unmeasured = bare(name, 'inconclusive', whyUnmeasured(process, options));
  let measured = found ?? { result: unmeasured, sources: new Sources(options.root), confirmed: [] };
  if (!running) measured = { ...measured, result: afterEnd(measured.result, endedAt - identity.startedAt) };

  let { result } = measured;
  let listening = false;
  if (identity.unsupportedVersion) {
    result = bare(
      name,
      'failed',
      `It runs on Node ${identity.unsupportedVersion}, and leakhound needs Node 20.19 or later.`,
    );
  } else if (!running) {
    if (words?.code === 0) result = await judgeEnded(process, measured, options);
    else if (identity.clusterId !== undefined && !exit) {
      result = {
        ...result,
        verdict: 'failed',
        reason: `The worker ${words ? `exited with code ${words.code}` : 'was killed'}.`,
      };
    }
  } else if (found && result.verdict !== 'failed' && !found.busy) {
    try {
      ({ listening } = await process.remote.activity());
      result = await judgeRunning(process, measured, options);
    } catch {
      result = withNotes(result, [
        'The program did not answer at the end, so its open resources and undisposed instances were not checked.',
      ]);
    }
  }
  const snapshot = process.heapLimitSnapshot();
  if (snapshot) result = await explainHeapLimit(result, snapshot, measured.sources, options);
  return { process, result, endedAt, listening };
}

function whyUnmeasured(process: WatchedProcess, { signal }: WatchOptions): string {
  if (signal.aborted) return 'Interrupted before it was measured.';
  return process.connected ? 'It was not measured.' : 'Its event loop never turned, so it could not be measured.';
}

function afterEnd(result: Result, lifeMs: number): Result {
  const ended = `It ended after ${formatDuration(lifeMs)}`;
  if (result.verdict === 'inconclusive') return { ...result, reason: `${ended}, before growth could be judged.` };
  return result.verdict === 'failed'
    ? result
    : withNotes(result, [`${ended}. What it did after the last memory reading is not judged.`]);
}
