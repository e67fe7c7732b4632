import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { loadGraph } from '../../src/graph/load-graph.js';
import { captureStack } from '../../src/runtime/stack.js';
import { Sources } from '../../src/sources/sources.js';
import { root, runNode, tempProject } from '../support/cli.js';

const built = (file) => JSON.stringify(path.join(root, 'dist/modules/src/runtime', file));
const places = (frames) => frames.map(({ file, line }) => `${file}:${line}`);

test('a stack is interned plain data, whatever has been done to Error', () => {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, { prepareStackTrace: () => 'patched', stackTraceLimit: 0 });
  const stacks = [1, 2].map(function here() {
    return captureStack();
  });
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  expect(stacks[0]).toBe(stacks[1]);
  expect(stacks[0][0]).toEqual({
    name: 'here',
    file: import.meta.filename,
    line: expect.any(Number),
    column: expect.any(Number),
  });
});

test.each(['mts', 'cts'])(
  'stacks and snapshot positions map through the in-memory map of a .%s file',
  async (ending) => {
    const source = [
      'interface Cart { id: number }',
      'export function open(capture: () => unknown) {',
      '  const cart: Cart = { id: 1 };',
      '  const onPrice =',
      '    (price: number) =>',
      '      cart.id + price;',
      '  return [onPrice, capture()];',
      '}',
    ].join('\n');
    const cwd = tempProject({
      [`cart.${ending}`]: source,
      'main.js': `
      import v8 from 'node:v8';
      import { captureStack } from ${built('stack.js')};
      import { listScripts } from ${built('scripts.js')};
      const cart = await import('./cart.${ending}');
      globalThis.kept = (cart.open ?? cart.default.open)(captureStack);
      v8.writeHeapSnapshot('a.heapsnapshot');
      console.log(JSON.stringify([kept[1], await listScripts()]));`,
    });
    const tsx = pathToFileURL(path.join(root, 'node_modules/tsx/dist/loader.mjs')).href;
    const [stack, scripts] = JSON.parse((await runNode(['--import', tsx, 'main.js'], { cwd })).stdout);
    const sources = new Sources(cwd, scripts);
    expect(places(sources.stack(stack))).toEqual([`cart.${ending}:7`, 'main.js:6']);
    expect(sources.text(`cart.${ending}`)).toBe(source);

    const graph = await loadGraph(path.join(cwd, 'a.heapsnapshot'));
    const nodes = Array.from({ length: graph.nodeCount }, (_, node) => node);
    const closures = nodes.filter(
      (node) => graph.type(node) === 'closure' && graph.location(node)?.file.includes('cart.'),
    );
    expect(places(closures.map((node) => sources.locate(graph.location(node))))).toEqual(
      expect.arrayContaining([`cart.${ending}:2`, `cart.${ending}:5`]),
    );
  },
);

test("a bundled package's code is still that package's, and comes after the user's", async () => {
  const cwd = tempProject({
    'node_modules/@acme/pool/package.json': '{ "name": "@acme/pool", "version": "2.1.0" }',
    'node_modules/@acme/pool/index.js': '\nexports.take = () => [globalThis.capture()];',
    'src/app.ts': "import { take } from '@acme/pool';\n\nconsole.log(JSON.stringify(take()[0]));",
    'main.js': `globalThis.capture = (await import(${built('stack.js')})).captureStack; await import('./out/app.cjs');`,
  });
  buildSync({
    absWorkingDir: cwd,
    entryPoints: ['src/app.ts'],
    outfile: 'out/app.cjs',
    bundle: true,
    minify: true,
    sourcemap: true,
  });
  const sources = new Sources(cwd);
  const frames = sources.stack(JSON.parse((await runNode(['main.js'], { cwd })).stdout));
  expect([frames[0], frames.at(-1)].flatMap((frame) => places([frame]))).toEqual([
    'src/app.ts:3',
    'node_modules/@acme/pool/index.js:2',
  ]);
  expect(sources.packageOf(frames.at(-1).file)).toEqual({ name: '@acme/pool', version: '2.1.0' });
  expect(['src/app.ts', frames.at(-1).file, 'node:events'].map((file) => sources.isUserFile(file))).toEqual([
    true,
    false,
    false,
  ]);
});

test.each([
  ['out/app.js', 'webpack://shop/./src/cart.ts', 'src/cart.ts'],
  ['out/app.js', 'webpack:///./node_modules/ms/index.js', 'node_modules/ms/index.js'],
  ['node_modules/ms/dist/index.js', '/home/builder/ms/src/index.ts', 'node_modules/ms/home/builder/ms/src/index.ts'],
])('%s with the source %s lies in %s', (script, source, file) => {
  const cwd = tempProject({
    [script]: 'x\n//# sourceMappingURL=the.map\n',
    [path.join(script, '../the.map')]: JSON.stringify({ version: 3, sources: [source], names: [], mappings: 'AAEA' }),
  });
  expect(new Sources(cwd).locate({ file: path.join(cwd, script), line: 1, column: 1 })).toEqual({
    file,
    line: 3,
    column: 1,
  });
});

test('a broken or missing map leaves the generated position', () => {
  const cwd = tempProject({ 'a.js': '//# sourceMappingURL=a.map', 'a.map': '{', 'b.js': '//# sourceMappingURL=b.map' });
  const located = ['a.js', 'b.js', 'gone.js'].map((file) =>
    new Sources(cwd).locate({ file: path.join(cwd, file), line: 4, column: 2 }),
  );
  expect(places(located)).toEqual(['a.js:4', 'b.js:4', 'gone.js:4']);
});
