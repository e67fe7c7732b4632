import path from 'node:path';
import type { SourceLocation } from '../portable/frame.js';
import type { Leak, Result } from '../result/result.js';

/** Whether a code host can show the file: not a dependency, not Node's own, and not on one machine only. */
export function isProjectFile(file: string): boolean {
  return /^[^/\\<:][^:]*\.\w+$/.test(file) && !/(^|\/)node_modules\//.test(file);
}

/** The scenario file, when a result is named after one. */
export function resultLocation({ name }: Result): SourceLocation | undefined {
  return isProjectFile(name) && /\.[cm]?[jt]s$/.test(name) && !/^(node|npx|tsx) /.test(name)
    ? { file: name, line: 1, column: 0 }
    : undefined;
}

/** The best line of the project to pin a leak to: where it was added or made, or else the nearest to its mark. */
export function leakLocation(leak: Leak, result: Result): SourceLocation | undefined {
  const onPaths = leak.holders.flatMap(({ steps }) => {
    const marked = Math.max(
      0,
      steps.findIndex((step) => step.remove),
    );
    return [...steps.slice(marked), ...steps.slice(0, marked).reverse()].flatMap((step) => step.location ?? []);
  });
  const { addedAt = [], createdAt = [], allocatedAt = [] } = leak;
  const candidates = [...addedAt, ...createdAt, ...allocatedAt, ...onPaths].filter(({ file }) => isProjectFile(file));
  return candidates.find(({ line }) => line > 0) ?? candidates[0] ?? resultLocation(result);
}

/** A project's file as seen from the top of its repository. */
export function inRepository(file: string, repositoryPath = ''): string {
  return path.posix.join(repositoryPath, file);
}
