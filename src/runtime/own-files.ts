import path from 'node:path';
import { fileURLToPath } from 'node:url';

/** Converts a V8 script name, which may be a path or a `file:` URL, to a path. Other names are unchanged. */
export function toPath(script: string, windows = path.sep === '\\'): string {
  if (!script.startsWith('file:')) return script;
  try {
    // A path with no drive letter comes from a Linux process or a web server.
    return fileURLToPath(script, { windows: windows && !/^file:\/\/\/(?![a-z](:|%3a))/i.test(script) });
  } catch {
    // Some tools do not escape a `%` in the path.
    const escaped = script.replace(/%(?![\da-f]{2})/gi, '%25');
    return escaped === script ? script : toPath(escaped, windows);
  }
}

// `import.meta.url` is a plain path in the CommonJS build, and is missing in a user's CommonJS bundle.
const here = toPath(import.meta.url ?? '');
const built = /^(.*[\\/])dist[\\/](?:esm|cjs|modules|guest)[\\/].*\.js$/.exec(here)?.[1];
const isSource = here.endsWith(`${path.sep}own-files.ts`);

export const packageRoot = path.resolve(built ?? path.join(here, '../../..'));

/** The built ES module for a source file (`src/scan/child.js`), to start as a process or a thread. */
export function builtFile(relative: string): string {
  return path.join(packageRoot, 'dist/esm', relative);
}

// In a user's bundle no file is ours, and the folders around it are the user's.
const ownFolders = (built || isSource ? ['dist', 'src', 'cli'] : []).map(
  (folder) => path.join(packageRoot, folder) + path.sep,
);

/** Whether a script is leakhound's own code, which no finding may show. */
export function isOwnFile(script: string): boolean {
  const file = toPath(script);
  return ownFolders.some((folder) => file.startsWith(folder));
}
