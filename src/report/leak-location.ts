import path from 'node:path';
import type { SourceLocation } from '../portable/frame.js';
import type { Leak, Result } from '../result/result.js';

/** Whether a code host can show the file. It cannot show dependencies, Node's own files or absolute paths. */
export function isProjectFile(file: string): boolean {
  return /^[^/\\<:][^:]*\.\w+$/.test(file) && !/(^|\/)node_modules\//.test(file);
}

/** Returns the scenario file, when the result is named after one. */
export function resultLocation({ name }: Result): SourceLocation | undefined {
  return isProjectFile(name) && /\.[cm]?[jt]s$/.test(name) && !/^(node|npx|tsx) /.test(name)
    ? { file: name, line: 1, column: 0 }
    : undefined;
}

/** Picks a leak's line in the project: where it was added or created, or else the nearest to the marked reference. */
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

/** Makes the path of a project's file relative to the top of its repository. */
export function inRepository(file: string, repositoryPath = ''): string {
  return path.posix.join(repositoryPath, file);
}
