import fs from 'node:fs';
import path from 'node:path';

/** With its symbolic links followed. A path that does not exist stays as it is. */
export function realPath(file: string): string {
  try {
    return fs.realpathSync(file);
  } catch {
    return file;
  }
}

/**
 * A file as seen from a folder whose own path has no link in it. The shell's `$PWD` may reach a project through a
 * link while Node's `cwd()` never does, which would put the project's own files outside it.
 */
export function seenFrom(folder: string, file: string): string {
  const absolute = path.resolve(folder, file);
  if (!path.relative(folder, absolute).startsWith('..')) return absolute;
  return path.join(realPath(path.dirname(absolute)), path.basename(absolute));
}
