import type { Report } from '../../result/result.js';
import type { BrowserSettings } from '../browser/browser-options.js';

export interface ScanOptions {
  /** Iterations to measure, in place of the automatic choice. */
  iterations?: number;
  /** Iterations to run before measuring. */
  warmup?: number;
  /** How long to run each scenario's iterations for. */
  durationMs?: number;
  /** How long one hook or iteration may take. The default is 30 s. */
  timeoutMs?: number;
  /** Scenarios to run side by side. */
  jobs?: number;
  /** Names of classes to track with no change to the source. */
  track?: readonly string[];
  /** `false` keeps suspects from being tested by filling them or by moving the clock on. */
  experiments?: boolean;
  /** Runs the experiments without a seal, so that they may change files and databases. For a disposable environment. */
  unsafeExperiments?: boolean;
  /** Worker threads and child processes not to measure, by part of their script's path. */
  excludeThreads?: readonly string[];
  /** How the browser is started, for browser scenarios and web addresses. */
  browser?: BrowserSettings;
  /** A folder in which to leave the snapshots. */
  keepSnapshots?: string;
  /** Stops each scenario after its current iteration. The report then has what is known. */
  signal?: AbortSignal;
  /** Gets what the scenarios print, which is otherwise dropped. */
  onOutput?(chunk: Uint8Array): void;
}

/**
 * Scans scenario files, folders, globs or web addresses, each scenario in its own process. It reads no config file. A
 * scenario that fails gives a `failed` result; the promise rejects only for bad arguments.
 */
export async function scan(files: string | readonly string[], options: ScanOptions = {}): Promise<Report> {
  const [{ toReport }, { parseCount }, { findTargets }, { DEFAULT_TIMEOUT_MS, scanFiles }] = await Promise.all([
    import('../../result/result.js'),
    import('../../portable/quantities.js'),
    import('./find-targets.js'),
    import('./scan-files.js'),
  ]);
  const least = { iterations: 2, warmup: 0, durationMs: 1, timeoutMs: 1, jobs: 1 };
  for (const name of Object.keys(least) as (keyof typeof least)[]) {
    if (options[name] !== undefined) parseCount(String(options[name]), name, least[name]);
  }
  const root = process.cwd();
  const found = await findTargets([files].flat(), root, {
    ...options.browser,
    root,
    timeoutMs: options.timeoutMs ?? DEFAULT_TIMEOUT_MS,
  });
  return toReport(await scanFiles(found, { ...options, root, onOutput: (chunk) => options.onOutput?.(chunk) }));
}
