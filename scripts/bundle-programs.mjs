// Node takes longer to load a hundred small modules than to start, so the command and its second thread are bundled.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

export const PROGRAMS = ['cli/bin.ts', 'src/graph/thread-tasks.ts'];

/** The licence of an installed package, under its name. */
export function licenceOf(folder) {
  const file = fs.readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return `${path.basename(folder)}\n\n${fs.readFileSync(path.join(folder, file), 'utf8').replaceAll('\r', '').trim()}\n`;
}

/** yargs' string-width builds a Unicode segmenter as it loads, and is used only to lay out the help, which is ASCII. */
const asciiWidth = {
  name: 'ascii-width',
  setup(bundler) {
    bundler.onResolve({ filter: /^string-width$/ }, () => ({ path: 'string-width', namespace: 'ascii' }));
    bundler.onLoad({ filter: /./, namespace: 'ascii' }, () => ({ contents: 'export default (text) => text.length;' }));
  },
};

/** Of other packages only yargs and yaml go in. What is imported on demand stays in a file of its own. */
export async function bundleProgram(entry, settings) {
  const outdir = path.join('dist/esm', path.dirname(entry));
  const { metafile } = await build({
    ...settings,
    entryPoints: [entry],
    outbase: path.dirname(entry),
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    external: Object.keys(JSON.parse(fs.readFileSync('package.json', 'utf8')).dependencies),
    // The build for Node is CommonJS, which cannot go into an ES module.
    alias: { yaml: './node_modules/yaml/browser/index.js' },
    // The install must stay small. Names are kept, since the analysis knows our classes by them.
    minifyWhitespace: true,
    lineLimit: 200,
    plugins: [asciiWidth],
    metafile: true,
  });
  for (const [file, { inputs }] of Object.entries(metafile.outputs)) {
    const packages = new Set(Object.keys(inputs).flatMap((input) => input.match(/^.*node_modules\/[^/]+/) ?? []));
    if (packages.size > 0) fs.appendFileSync(file, `/*!\n${[...packages].map(licenceOf).join('\n')}*/\n`);
  }
}
