import path from 'node:path';
import { toPath } from '../../runtime/own-files.js';
import type { LiveProcess } from '../program/protocol.js';
import { type Host, WorkerThread } from './worker-thread.js';

/** A worker thread or a child process: a heap of its own beside the main one. */
export interface Part {
  id: string;
  kind: 'worker thread' | 'child process';
  /** Relative to the project. */
  script: string;
  process: LiveProcess;
}

export function scriptName(script: string | undefined, root: string): string {
  const file = toPath(script ?? '');
  return path.isAbsolute(file) ? path.relative(root, file).replaceAll(path.sep, '/') : 'inline code';
}

/** `owner` tells the threads of one process from those of another. */
export async function threadsOf(host: Host, root: string, owner = ''): Promise<Part[]> {
  return (await host.listThreads()).map(({ id, script }) => ({
    id: `${owner}t${id}`,
    kind: 'worker thread',
    script: scriptName(script, root),
    process: new WorkerThread(host, id),
  }));
}

/** Whether a part of its script's path matches one of the patterns, in which `*` stands for any text. */
export function isExcluded({ script }: Part, patterns: readonly string[] = []): boolean {
  return patterns.some((pattern) =>
    new RegExp(pattern.replace(/[\\^$.+?()[\]{}|]/g, '\\$&').replace(/\*+/g, '.*')).test(script),
  );
}
