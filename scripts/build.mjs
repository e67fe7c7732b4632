// Builds dist/esm (library and CLI) and dist/cjs (library), each with types. `--no-types` skips the declarations.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundleProgram, licenceOf, PROGRAMS } from './bundle-programs.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const filesIn = (folder, ending) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((file) => file.endsWith(ending))
    .map((file) => path.join(folder, file));

const pageScript = path.join('src/report/html/client/');
const pageAgent = path.join('src/subjects/browser/in-page/');
const library = filesIn('src', '.ts').filter(
  (file) => !file.startsWith(pageScript) && !file.startsWith(pageAgent) && !PROGRAMS.map(path.normalize).includes(file),
);
const shared = {
  absWorkingDir: process.cwd(),
  outbase: '.',
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
};

const forBrowsers = { bundle: true, minify: true, outdir: 'dist/html', logLevel: 'warning' };

fs.rmSync('dist', { recursive: true, force: true });
await Promise.all([
  // What every HTML report embeds. The libraries in it ask that their notices travel with each copy.
  build({
    entryPoints: { page: `${pageScript}main.ts` },
    banner: { js: `/*!\n${['node_modules/uplot', 'node_modules/d3-hierarchy'].map(licenceOf).join('\n')}*/` },
    ...forBrowsers,
  }),
  build({ entryPoints: ['src/report/html/styles/page.css'], ...forBrowsers }),
  // What runs in a measured page. The analysis knows its classes by name, so it is not minified.
  build({
    entryPoints: { agent: `${pageAgent}agent.ts`, seal: `${pageAgent}seal/seal.ts` },
    alias: { 'node:util': `./${pageAgent}node-util.ts` },
    bundle: true,
    outdir: 'dist/page',
    logLevel: 'warning',
  }),
  build({ ...shared, entryPoints: library, format: 'esm', outdir: 'dist/esm' }),
  ...PROGRAMS.map((entry) => bundleProgram(entry, shared)),
  // Jest can neither require an ES module nor run import() without a flag, so it gets plain CommonJS.
  build({
    ...shared,
    entryPoints: library,
    format: 'cjs',
    outdir: 'dist/cjs',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': '__filename' },
  }),
]);
for (const file of filesIn('dist/cjs', '.js')) {
  const code = fs
    .readFileSync(file, 'utf8')
    // Under Jest, `require` would give leakhound the test's own `jest.mock('fs')`.
    .replaceAll('require("node:', 'process.getBuiltinModule("node:')
    // esbuild's wrapper of an imported module. V8 keeps the hidden class that `Object.create` makes with the prototype,
    // which is Node's, and with it the realm of the caller: a finished Jest sandbox.
    .replace('__create(__getProtoOf(mod))', '{}');
  fs.writeFileSync(file, code);
}
fs.writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
fs.chmodSync('dist/esm/cli/bin.js', 0o755);

if (!process.argv.includes('--no-types')) {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--emitDeclarationOnly', '--noCheck'], {
    stdio: 'inherit',
  });
  for (const file of filesIn('dist/esm/cli', '.d.ts')) fs.rmSync(file);
  for (const file of filesIn('dist/esm/src', '.d.ts')) {
    fs.copyFileSync(file, path.join('dist/cjs', path.relative('dist/esm', file)));
  }
}
