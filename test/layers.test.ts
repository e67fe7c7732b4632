import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { root, runNode, tempProject } from './support/cli.js';

/** From the top. Files directly in src/ are the library's entry, just below the command line. */
const LAYERS = [
  'cli',
  'src',
  'bisect',
  'testing',
  'watch',
  'in-page',
  'agents',
  'subjects',
  'requests',
  'memlab',
  'loaders',
  'reaper',
  'measure',
  'schedule',
  'verdict',
  'report',
  'project',
  'analysis',
  'result',
  'graph',
  'snapshot',
  'tracker',
  'sources',
  'runtime',
  'input',
  'portable',
  'lifecycle',
];

const files = ['cli', 'src'].flatMap((folder) =>
  fs
    .readdirSync(path.join(root, folder), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => `${folder}/${file.replaceAll(path.sep, '/')}`),
);
const sourceOf = (file) => fs.readFileSync(path.join(root, file), 'utf8');
const depthOf = (file) => LAYERS.indexOf(/^src\/([^/]+)\//.exec(file)?.[1] ?? file.split('/')[0]);

const importsOf = (file) =>
  [...sourceOf(file).matchAll(/(?:from |import |import\()'(\.[^']+)\.js'/g)].map(
    ([, target]) => `${path.posix.join(file, '..', target)}.ts`,
  );

test('imports point down the layers, those of types included', () => {
  const imports = files.flatMap((file) => importsOf(file).map((target) => [file, target]));
  expect(imports.length).toBeGreaterThan(files.length);
  expect(files.filter((file) => depthOf(file) < 0)).toEqual([]);
  expect(imports.filter(([file, target]) => depthOf(target) < depthOf(file))).toEqual([]);
});

test('no module imports itself through others, not even for a type', () => {
  const done = new Set();
  const cycles = [];
  const visit = (file, trail) => {
    if (trail.includes(file)) cycles.push([...trail.slice(trail.indexOf(file)), file].join(' → '));
    if (trail.includes(file) || done.has(file)) return;
    for (const target of importsOf(file)) visit(target, [...trail, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
  expect(done.size).toBe(files.length);
  expect(cycles).toEqual([]);
});

test('a folder within a layer lists at most 22 entries', () => {
  const folders = new Set(files.map((file) => path.posix.dirname(file)));
  const crowded = [...folders].filter(
    (folder) => !['cli', 'src'].includes(folder) && fs.readdirSync(path.join(root, folder)).length > 22,
  );
  expect(crowded).toEqual([]);
});

test('portable code imports nothing of Node', () => {
  const portable = files.filter((file) => file.startsWith('src/portable/'));
  expect(portable.length).toBeGreaterThan(0);
  expect(portable.filter((file) => sourceOf(file).includes("from 'node:"))).toEqual([]);
});

test.each([
  ['leakhound', 'import'],
  ['leakhound', 'require'],
  ['leakhound/lifecycle', 'import'],
  ['leakhound/lifecycle', 'require'],
])('%s through %s loads no parser, reporter or other package', async (entry, loader) => {
  const script = `(async () => {
    await ${loader}('${entry}');
    const session = new (require('node:inspector').Session)();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url));
    session.post('Debugger.enable');
  })()`;
  const { stdout } = await runNode(['-e', script], { cwd: tempProject() });
  const loaded = stdout.split('\n').filter((url) => /^(file:|\/|\w:)/.test(url));
  expect(loaded.some((url) => url.includes('/src/lifecycle/'))).toBe(true);
  expect(
    loaded.filter((url) => /\/node_modules\/|\/dist\/\w+\/(cli|src\/(report|graph|snapshot))\//.test(url)),
  ).toEqual([]);
});
