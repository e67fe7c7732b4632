import fs from 'node:fs';
import path from 'node:path';
import { realPath } from '../src/input/real-path.js';
import type { ReadSource } from '../src/report/code-frame.js';

/** A larger source file is a bundle, which is not worth quoting. */
const MAX_SOURCE_BYTES = 5e6;

/** The project's folder as seen from the top of its repository, with forward slashes. */
export function repositoryPathOf(root: string): string {
  const workspace = process.env.GITHUB_WORKSPACE && realPath(process.env.GITHUB_WORKSPACE);
  for (let folder = root; ; folder = path.dirname(folder)) {
    const isTop = folder === workspace || fs.existsSync(path.join(folder, '.git'));
    if (isTop) return path.relative(folder, root).replaceAll(path.sep, '/');
    if (folder === path.dirname(folder)) return '';
  }
}

/** Reads only code, and only within the repository: the file names may come from a report made elsewhere. */
export function sourceReader(root: string): ReadSource {
  const top = path.resolve(root, path.relative(repositoryPathOf(root) || '.', '.'));
  return (file) => {
    try {
      const real = fs.realpathSync(path.resolve(root, file));
      const within = path.relative(fs.realpathSync(top), real);
      if (within.startsWith('..') || path.isAbsolute(within) || !/\.([cm]?[jt]sx?|vue|svelte)$/.test(real))
        return undefined;
      const stats = fs.statSync(real);
      return stats.isFile() && stats.size <= MAX_SOURCE_BYTES ? fs.readFileSync(real, 'utf8') : undefined;
    } catch {
      return undefined;
    }
  };
}
