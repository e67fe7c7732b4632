import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

/** The licence of an installed package, under its name. */
export function licenceOf(folder) {
  const file = fs.readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return `${path.basename(folder)}\n\n${fs.readFileSync(path.join(folder, file), 'utf8').replaceAll('\r', '').trim()}\n`;
}

const onlyYargs = {
  name: 'only-yargs',
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, ({ importer, kind }) =>
      kind === 'entry-point' || importer.includes('node_modules') ? undefined : { external: true },
    );
    // It builds a Unicode segmenter as it loads, and is used only to lay out the help, which is ASCII.
    bundler.onResolve({ filter: /^string-width$/ }, () => ({ path: 'string-width', namespace: 'ascii' }));
    bundler.onLoad({ filter: /./, namespace: 'ascii' }, () => ({ contents: 'export default (text) => text.length;' }));
  },
};

/** Builds cli/parse.ts with yargs inside. As 40 modules, yargs takes as long to load as Node takes to start. */
export async function bundleYargs() {
  const outfile = 'dist/esm/cli/parse.js';
  const settings = { bundle: true, format: 'esm', platform: 'node', target: 'node20.19', logLevel: 'warning' };
  const { metafile } = await build({
    ...settings,
    entryPoints: ['cli/parse.ts'],
    outfile,
    plugins: [onlyYargs],
    metafile: true,
  });
  const packages = Object.keys(metafile.inputs).flatMap((file) => file.match(/^.*node_modules\/[^/]+/) ?? []);
  fs.appendFileSync(outfile, `/*!\n${[...new Set(packages)].map(licenceOf).join('\n')}*/\n`);
}
