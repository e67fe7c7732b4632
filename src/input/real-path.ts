import fs from 'node:fs';
import path from 'node:path';
import { unlessThrown } from '../portable/errors.js';

/** Resolves symbolic links. A path that does not exist is returned unchanged. */
export function realPath(file: string): string {
  return unlessThrown(() => fs.realpathSync(file)) ?? file;
}

/**
 * Resolves `file` against `folder`, a path without symbolic links. The shell's `$PWD` may reach a project through a
 * link while Node's `cwd()` never does, which would make the project's own files appear to be outside it.
 */
export function seenFrom(folder: string, file: string): string {
  const absolute = path.resolve(folder, file);
  if (!path.relative(folder, absolute).startsWith('..')) return absolute;
  return path.join(realPath(path.dirname(absolute)), path.basename(absolute));
}
