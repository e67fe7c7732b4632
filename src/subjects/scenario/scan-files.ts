import os from 'node:os';
import path from 'node:path';
import { FollowedClasses } from '../../loaders/follow-class/check.js';
import type { Progress } from '../../measure/options.js';
import type { Result } from '../../result/result.js';
import type { Link } from '../browser/scenarios/link-scenario.js';
import { Launcher } from './launcher.js';
import { type ScenarioOptions, scanScenario } from './scan-scenario.js';

export interface ScanFilesOptions extends Omit<ScenarioOptions, 'timeoutMs' | 'keepIn' | 'onProgress' | 'followed'> {
  timeoutMs?: number;
  jobs?: number;
  /** Names of classes to track with no change to the source. */
  track?: readonly string[];
  /** The folder in which to keep the snapshots. With several scenarios, each gets a subfolder. */
  keepSnapshots?: string;
  onProgress?(name: string, progress: Progress): void;
  onResult?(result: Result): void;
}

export const DEFAULT_TIMEOUT_MS = 30_000;
/** Each leaking scenario may take up to 1 GB. */
const MAX_DEFAULT_JOBS = 4;

export function scenarioName(file: string | Link, root: string): string {
  return typeof file === 'string' ? path.relative(root, file).replaceAll(path.sep, '/') : file.name;
}

/** Scans the files in parallel, and returns the results in the order of the files. */
export async function scanFiles(
  files: readonly (string | Link)[],
  options: ScanFilesOptions,
  launcher?: Launcher,
): Promise<Result[]> {
  if (!launcher) return Launcher.during((own) => scanFiles(files, options, own));
  const { jobs = Math.min(MAX_DEFAULT_JOBS, os.availableParallelism()), keepSnapshots, signal } = options;
  const results: Result[] = [];
  const followed = options.track?.length ? new FollowedClasses(options.track) : undefined;
  let next = 0;
  const work = async (): Promise<void> => {
    for (let at = next++; at < files.length; at = next++) {
      const name = scenarioName(files[at], options.root);
      const ownFolder = files.length > 1 ? name.replace(/^\/|[:#]|(?<=^|\/)\.\.(?=\/)/g, '_') : '';
      results[at] = signal?.aborted
        ? { name, verdict: 'inconclusive', reason: 'Interrupted before it began.', leaks: [], ignored: [] }
        : await scanScenario(files[at], name, launcher, {
            ...options,
            followed,
            timeoutMs: options.timeoutMs ?? DEFAULT_TIMEOUT_MS,
            keepIn: keepSnapshots === undefined ? undefined : path.resolve(keepSnapshots, ownFolder),
            onProgress: (progress) => options.onProgress?.(name, progress),
          });
      options.onResult?.(results[at]);
    }
  };
  await Promise.all(Array.from({ length: Math.min(jobs, files.length) }, work));
  return followed && !signal?.aborted ? followed.check(results) : results;
}
