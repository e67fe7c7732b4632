import path from 'node:path';
import { within } from '../../lifecycle/time-limit.js';
import type { Measured } from '../../measure/measure.js';
import type { Progress } from '../../measure/options.js';
import { InputError } from '../../portable/errors.js';
import { now, sleep } from '../../runtime/event-loop.js';
import { threadsOf } from '../threads/parts.js';
import { nameOf } from './application.js';
import { ownShare } from './load/own-share.js';
import { type Load, type ObserveOptions, observe } from './observe.js';
import type { Program } from './program.js';
import type { WatchedProcess } from './watched-process.js';

export interface WatchOptions
  extends Omit<ObserveOptions, 'name' | 'parts' | 'snapshotFile' | 'onProgress' | 'onInterim'> {
  folder: string;
  timeoutMs: number;
  onProgress?(name: string, progress: Progress): void;
  onInterim?: ObserveOptions['onInterim'];
}

export type Watched = Map<WatchedProcess, Measured>;

/** A process that starts as the time runs out still gets a result, which says that this was too short. */
const SHORTEST_WATCH_MS = 100;
/** A server answers a moment before its first message reaches us, and refuses a moment before we see its exit. */
const NEWS_MS = 1000;

function watchOne(process: WatchedProcess, options: WatchOptions, ending: AbortSignal): Promise<Measured> {
  const name = nameOf(process, options.root);
  return observe(process.remote, {
    ...options,
    name,
    parts: () => threadsOf(process.remote, options.root),
    signal: AbortSignal.any([ending, process.ended]),
    snapshotFile: (number) => path.join(options.folder, `${process.identity.pid}-${number}.heapsnapshot`),
    onProgress: (progress) => options.onProgress?.(name, progress),
  });
}

/** Aborts on Ctrl+C, and when the command ends. */
function endingOf(program: Program, signal: AbortSignal): AbortSignal {
  const ending = new AbortController();
  signal.addEventListener('abort', () => program.emit('change'), { once: true });
  void program.until(() => program.ended || signal.aborted).then(() => ending.abort());
  return ending.signal;
}

/**
 * Watches every process side by side. The duration counts from the first, and begins again when all have ended and
 * another starts, as after a build step.
 */
export async function watchByTime(program: Program, options: WatchOptions): Promise<Watched> {
  const { durationMs, timeoutMs } = options;
  const ending = endingOf(program, options.signal);
  const watched: Watched = new Map();
  const begun = new Set<WatchedProcess>();
  let deadline = 0;
  let timeIsUp = false;
  const fresh = (): WatchedProcess[] => program.alive.filter((process) => !begun.has(process));
  const isOver = (): boolean => timeIsUp || program.ended || options.signal.aborted;
  const running = (): number => begun.size - watched.size;

  while (!isOver()) {
    for (const process of fresh()) {
      if (running() === 0) deadline = now() + (durationMs ?? 0);
      begun.add(process);
      const left = durationMs && Math.max(SHORTEST_WATCH_MS, deadline - now());
      void watchOne(process, { ...options, durationMs: left }, ending).then((measured) => {
        watched.set(process, measured);
        // A fast leak ends one watch early. The other watches under way still get their full time.
        timeIsUp ||= !process.ended.aborted && durationMs !== undefined;
        program.emit('change');
      });
    }
    const wasRunning = running();
    const news = program.until(() => isOver() || fresh().length > 0 || running() !== wasRunning);
    if (wasRunning > 0 || durationMs === undefined) await news;
    else timeIsUp = !(await within(Math.max(durationMs, timeoutMs), news)) || timeIsUp;
  }
  await program.until(() => running() === 0);
  return watched;
}

/** Measures one process after another, so that no request is under way during a snapshot. */
export async function watchUnderLoad(program: Program, load: Load, options: WatchOptions): Promise<Watched> {
  const ending = endingOf(program, options.signal);
  const watched: Watched = new Map();
  await load.ready(ending);
  await within(
    NEWS_MS,
    program.until(() => program.ended || program.alive.length > 0),
  );
  if (load.unit === 'request' && !ending.aborted) await assertReached(program);
  // The queue is refilled after the first measurement, by which time a cluster's other workers have started.
  let queue = program.alive.slice(-1);
  for (let process = queue.shift(); process && !ending.aborted; process = queue.shift()) {
    await Promise.allSettled(program.alive.map((each) => each.remote.prepareCompiler()));
    const durationMs = options.durationMs && options.durationMs / Math.max(program.alive.length, 1);
    const shared = load.unit === 'request' && process.identity.clusterId !== undefined;
    const measured = await watchOne(
      process,
      { ...options, load: shared ? ownShare(load, process.remote) : load, durationMs },
      ending,
    );
    if (watched.size === 0) queue = program.alive.filter((other) => other !== process);
    watched.set(process, load.unit === 'request' ? await unlessUnreached(process, measured) : measured);
    if (measured.result.verdict !== 'failed') continue;
    await within(
      NEWS_MS,
      program.until(() => program.ended),
    );
    break;
  }
  return watched;
}

/** Throws if the program got no connection: a server left from an earlier run may be taking the load instead. */
async function assertReached(program: Program): Promise<void> {
  const deadline = now() + NEWS_MS;
  while (!program.ended) {
    if ((await program.activities()).some(({ connections }) => connections > 0)) return;
    if (now() > deadline && program.alive.length === 0) return;
    if (now() > deadline) {
      throw new InputError(
        'NOT_REACHED',
        'The program accepted no connection, so something else answered. Check the URL, and that no other server has its port.',
      );
    }
    await sleep(NEWS_MS / 10);
  }
}

/** Makes a clean worker inconclusive if it got none of the load. A primary or a helper is not meant to get any. */
async function unlessUnreached(process: WatchedProcess, measured: Measured): Promise<Measured> {
  if (process.identity.clusterId === undefined) return measured;
  const activity = await process.remote.activity().catch(() => undefined);
  if (!activity?.listening || activity.connections > 0 || measured.result.verdict !== 'clean') return measured;
  const reason = 'None of the requests reached this worker. Add a --request for its server.';
  return { ...measured, result: { ...measured.result, verdict: 'inconclusive', reason, reach: undefined } };
}
