import path from 'node:path';
import { fileURLToPath } from 'node:url';

/** A path for a script name, which V8 gives as a path or as a `file:` URL. Other names pass through. */
export function toPath(script: string): string {
  if (!script.startsWith('file:')) return script;
  try {
    return fileURLToPath(script);
  } catch {
    return script;
  }
}

// `import.meta.url` is a plain path in the CommonJS build. This file lies in src/ or in dist/<format>/src/.
const base = path.resolve(toPath(import.meta.url), '../../..');
const built = path.basename(path.dirname(base)) === 'dist';

export const packageRoot = built ? path.resolve(base, '../..') : base;

/** The built ES module for a source file (`src/scan/child.js`), to start as a process or a thread. */
export function builtFile(relative: string): string {
  return path.join(packageRoot, 'dist/esm', relative);
}

const ownFolders = ['dist', 'src', 'cli'].map((folder) => path.join(packageRoot, folder) + path.sep);

/** Whether a script is leakhound's own code, which no finding may show. */
export function isOwnFile(script: string): boolean {
  const file = toPath(script);
  return ownFolders.some((folder) => file.startsWith(folder));
}
