import type { ChildProcess } from 'node:child_process';
import type { Worker as ClusterWorker } from 'node:cluster';
import type { Worker } from 'node:worker_threads';
import { DISPOSE } from './disposal.js';
import { sequence } from './shutdown.js';
import type { Supervised } from './shutdown-sequence.js';
import { reachThread } from './thread-stop.js';
import { checkDuration, startTimer } from './time-limit.js';

export interface SuperviseOptions {
  /** How long the child has between the stop and SIGKILL. By default half of the shutdown's deadline. */
  timeoutMs?: number;
}

export interface SuperviseHandle extends Disposable {
  /** Stops the child now, as a shutdown would, and resolves when it has ended. */
  stop(): Promise<void>;
  /** Leaves the child to itself. Disposing the handle does the same. */
  cancel(): void;
}

interface Controls {
  source: ChildProcess | Worker;
  alive: boolean;
  ask(): void;
  kill(): void;
  close?(): void;
}

const WRONG_KIND = 'supervise takes a ChildProcess, a cluster worker or a Worker.';

function controlsOf(child: ChildProcess | ClusterWorker | Worker): Controls {
  if (typeof child !== 'object' || child === null) throw new TypeError(WRONG_KIND);
  if ('threadId' in child) {
    const thread = reachThread(child.threadId);
    const kill = () => void child.terminate();
    // A thread that does not listen ends at once, as a process without a handler does on SIGTERM.
    return { source: child, alive: child.threadId >= 0, ask: () => thread.stop() || kill(), kill, close: thread.close };
  }
  const source = 'process' in child ? child.process : child;
  if (typeof source?.kill !== 'function') throw new TypeError(WRONG_KIND);
  const alive = source.pid !== undefined && source.exitCode === null && source.signalCode === null;
  return { source, alive, ask: () => source.kill('SIGTERM'), kill: () => source.kill('SIGKILL') };
}

/**
 * Makes a child process, cluster worker or worker thread end before this process does. When the shutdown begins it
 * gets SIGTERM, and the handlers wait for it. It gets SIGKILL when its time is up, on a second signal, and on
 * `process.exit`, which cannot wait. A child that ends by itself is forgotten.
 */
export function supervise(
  child: ChildProcess | ClusterWorker | Worker,
  { timeoutMs }: SuperviseOptions = {},
): SuperviseHandle {
  checkDuration('timeoutMs', timeoutMs);
  const { source, alive, ask, kill, close } = controlsOf(child);
  let timer: NodeJS.Timeout | undefined;
  let cancel = () => {};
  const ended = new Promise<void>((resolve) => {
    cancel = () => {
      source.removeListener('exit', cancel);
      timer?.close();
      close?.();
      sequence.children.delete(entry);
      sequence.update();
      resolve();
    };
  });
  const entry: Supervised = {
    timeoutMs,
    ended,
    kill,
    stop(limitMs) {
      if (timer || !sequence.children.has(entry)) return;
      timer = startTimer(limitMs, kill);
      ask();
    },
  };
  const stop = () => {
    entry.stop(timeoutMs ?? sequence.deadlineMs / 2);
    return ended;
  };
  if (alive) {
    source.once('exit', cancel);
    sequence.children.add(entry);
    sequence.update();
    if (sequence.begun) void stop();
  } else cancel();
  return { stop, cancel, [DISPOSE]: cancel };
}
