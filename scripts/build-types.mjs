// Writes the declarations that the package's entries lead to, and no others.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { exportedModules } from './bundle-library.mjs';

const ALL = 'dist/all-types';
const RELATIVE_IMPORT = /(?:from |import ?\(?)['"](\.[^'"]*)\.js['"]/g;

export function buildTypes() {
  const flags = ['--emitDeclarationOnly', '--noCheck', '--outDir', ALL];
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...flags], { stdio: 'inherit' });
  for (const format of ['esm', 'cjs']) {
    // A Set's loop goes on to what is added meanwhile.
    const files = new Set(exportedModules(format).map((name) => path.join('src', `${name}.d.ts`)));
    for (const file of files) {
      fs.cpSync(path.join(ALL, file), path.join('dist', format, file));
      for (const [, imported] of fs.readFileSync(path.join(ALL, file), 'utf8').matchAll(RELATIVE_IMPORT))
        files.add(path.join(path.dirname(file), `${imported}.d.ts`));
    }
  }
  fs.rmSync(ALL, { recursive: true });
}
