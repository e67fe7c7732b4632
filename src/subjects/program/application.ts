import path from 'node:path';
import type { Result } from '../../result/result.js';
import { readText } from '../../sources/source-map.js';
import { isInPackage } from './start/launchers.js';
import type { WatchedProcess } from './watched-process.js';

/** A process at the moment when the watch ended, before it was stopped. */
export interface Candidate {
  process: WatchedProcess;
  result: Result;
  /** Infinity when it was still running. */
  endedAt: number;
  listening: boolean;
}

/** Names an application that a framework's command runs, such as `next start`, after the project in `folder`. */
function projectName(script: string, folder: string): string {
  const command = path.basename(/.*node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/.exec(script)?.[1] ?? script);
  const name = /"name"\s*:\s*"([^"]+)"/.exec(readText(path.join(folder, 'package.json')) ?? '')?.[1];
  return `${name ?? path.basename(folder)} (${command})`;
}

export function nameOf({ identity: { script, clusterId, folder } }: WatchedProcess, root: string): string {
  const own = script === undefined ? 'node' : path.relative(root, script).replaceAll(path.sep, '/');
  const name = script !== undefined && isInPackage(`/${own}`) ? projectName(script, folder) : own;
  return clusterId === undefined ? name : `${name} (worker ${clusterId})`;
}

/**
 * Picks the application's processes. `kept` begins with the main one, which ended last. These are left out:
 *
 * - Launchers: package scripts that started another Node process and serve nothing themselves.
 * - Build steps: processes that ended before the main one began, and package scripts that ended before it did.
 * - Helpers that lived too briefly to be judged. They are returned as `brief`, so that a note can name them.
 */
export function findApplication(candidates: Candidate[]): { kept: Candidate[]; brief: Candidate[] } {
  const now = Date.now();
  const isWorker = ({ process }: Candidate): boolean => process.identity.clusterId !== undefined;
  const startOf = ({ process }: Candidate): number => process.identity.startedAt;
  const lifeOf = (candidate: Candidate): number => Math.min(now, candidate.endedAt) - startOf(candidate);
  const isPackages = (candidate: Candidate): boolean =>
    isInPackage(candidate.process.identity.script) && !isWorker(candidate) && !candidate.listening;

  const hasLaunched = (parent: Candidate): boolean =>
    // A tool that outlives its child runs the application itself: the child was only a helper.
    candidates.some(
      (child) =>
        child.process.identity.parentPid === parent.process.identity.pid &&
        (child.endedAt === Number.POSITIVE_INFINITY || parent.endedAt !== Number.POSITIVE_INFINITY),
    );
  const others = candidates.filter((candidate) => !(isPackages(candidate) && hasLaunched(candidate)));
  const [main] = others.toSorted((a, b) => (a.endedAt === b.endedAt ? startOf(a) - startOf(b) : b.endedAt - a.endedAt));
  if (!main) return { kept: [], brief: [] };

  const rest = others
    .filter((other) => other !== main && other.endedAt >= startOf(main))
    .filter((other) => !(isPackages(other) && other.endedAt < main.endedAt))
    .sort(
      (a, b) => (a.process.identity.clusterId ?? 0) - (b.process.identity.clusterId ?? 0) || startOf(a) - startOf(b),
    );
  const brief = rest.filter(
    (other) => other.result.verdict === 'inconclusive' && !isWorker(other) && lifeOf(other) < lifeOf(main) / 2,
  );
  return { kept: [main, ...rest.filter((other) => !brief.includes(other))], brief };
}

/** Gives each result a unique name that is the same in every run, because baselines match results by name. */
export function distinctNames(kept: Candidate[]): string[] {
  const primaries = new Set(
    kept.flatMap(({ process: { identity } }) => (identity.clusterId === undefined ? [] : identity.parentPid)),
  );
  const seen = new Map<string, number>();
  return kept.map(({ process, result }) => {
    const name = primaries.has(process.identity.pid) ? `${result.name} (primary)` : result.name;
    const count = (seen.get(name) ?? 0) + 1;
    seen.set(name, count);
    return count > 1 ? `${name} (${count})` : name;
  });
}
