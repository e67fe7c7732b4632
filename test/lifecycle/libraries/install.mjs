// Other people's shutdown and disposal code, which only these tests need. Installed when first needed.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

export const libraries = import.meta.dirname;

export function installLibraries() {
  if (fs.existsSync(path.join(libraries, 'node_modules/.package-lock.json'))) return;
  execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit'], {
    cwd: libraries,
    shell: process.platform === 'win32',
  });
}
