import path from 'node:path';
import type { LabCall } from '../../runtime/experiments/lab.js';
import { toPath } from '../../runtime/own-files.js';
import type { LiveProcess } from '../program/protocol.js';
import { type Host, WorkerThread } from './worker-thread.js';

/** A worker thread or a child process: a heap of its own beside the main one. */
export interface Part {
  id: string;
  kind: 'worker thread' | 'child process';
  /** The path of its script, relative to the project. */
  script: string;
  process: LiveProcess;
  /** Resolves when a thread's code is running. A child process needs no wait, as it is listed only from then on. */
  loaded?(): Promise<void>;
}

export function scriptName(script: string | undefined, root: string): string {
  const file = toPath(script ?? '');
  return path.isAbsolute(file) ? path.relative(root, file).replaceAll(path.sep, '/') : 'inline code';
}

/** Lists the worker threads of a process. `owner` prefixes their ids, to keep those unique across processes. */
export async function threadsOf(host: Host, root: string, owner = ''): Promise<Part[]> {
  return (await host.listThreads()).map(({ id, script }) => {
    const thread = new WorkerThread(host, id);
    const loaded = (): Promise<void> => thread.loaded(script);
    return { id: `${owner}t${id}`, kind: 'worker thread', script: scriptName(script, root), process: thread, loaded };
  });
}

/** The lab of each of these processes, and of each of their worker threads. */
export async function labsOf(hosts: Host[]): Promise<LabCall[]> {
  const threads = (await Promise.all(hosts.map((host) => threadsOf(host, '.')))).flat();
  return [...hosts, ...threads.map(({ process }) => process)].flatMap(({ lab }) => lab ?? []);
}

/** Whether the script's path contains a match for one of the patterns, in which `*` stands for any text. */
export function isExcluded({ script }: Part, patterns: readonly string[] = []): boolean {
  return patterns.some((pattern) =>
    new RegExp(pattern.replace(/[\\^$.+?()[\]{}|]/g, '\\$&').replace(/\*+/g, '.*')).test(script),
  );
}
