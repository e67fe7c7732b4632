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
  const entriesOf = (format) => exportedModules(format).map((name) => path.join('src', `${name}.d.ts`));
  const textOf = (file) => fs.readFileSync(path.join(ALL, file), 'utf8');
  const importsOf = (file) =>
    Array.from(textOf(file).matchAll(RELATIVE_IMPORT), ([, name]) => path.join(path.dirname(file), `${name}.d.ts`));
  // Each file takes 4 kB on disk, so the entries of the ES module build use the other build's declarations.
  for (const file of entriesOf('esm')) {
    const toCommonJs = path.relative(
      path.join('dist/esm', path.dirname(file)),
      path.join('dist/cjs', path.dirname(file)),
    );
    const text = textOf(file).replace(RELATIVE_IMPORT, (whole, name) =>
      whole.replace(name, path.join(toCommonJs, name).replaceAll(path.sep, '/')),
    );
    fs.writeFileSync(path.join('dist/esm', file), text);
  }
  // A Set's loop goes on to what is added meanwhile.
  const files = new Set([...entriesOf('cjs'), ...entriesOf('esm').flatMap(importsOf)]);
  for (const file of files) {
    fs.cpSync(path.join(ALL, file), path.join('dist/cjs', file));
    for (const imported of importsOf(file)) files.add(imported);
  }
  fs.rmSync(ALL, { recursive: true });
}
