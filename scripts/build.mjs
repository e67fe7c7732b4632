// Builds dist/esm (library and CLI) and dist/cjs (library), each with types. `--no-types` skips the declarations.
// dist/modules has each module by itself for the tests and benchmarks, and is not shipped.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { buildTypes } from './build-types.mjs';
import { bundleLibrary } from './bundle-library.mjs';
import { bundleProgram, licenceOf, PROGRAMS } from './bundle-programs.mjs';

const filesIn = (folder, ending) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((file) => file.endsWith(ending))
    .map((file) => path.join(folder, file));

const pageScript = path.join('src/report/html/client/');
const pageAgent = path.join('src/in-page/');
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
  // What `attach --watch-writes` sends into a process, which knows its file by this variable.
  build({
    ...shared,
    entryPoints: { guest: 'src/agents/guest.ts' },
    define: { 'import.meta.url': 'guestFile' },
    bundle: true,
    format: 'cjs',
    outdir: 'dist/guest',
  }),
  build({ ...shared, entryPoints: library, format: 'esm', outdir: 'dist/modules' }),
  bundleLibrary(),
  ...PROGRAMS.map((entry) => bundleProgram(entry, shared)),
]);
fs.chmodSync('dist/esm/cli/bin.js', 0o755);
if (!process.argv.includes('--no-types')) buildTypes();
