import fs from 'node:fs';
import path from 'node:path';
import { buildSync } from 'esbuild';
import { build } from 'vite';
import { expect, test } from 'vitest';
import { Sources } from '../../src/sources/sources.js';
import { runCli, tempProject } from '../support/cli.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { diffRounds, leaksOfRounds, ROUNDS } from '../support/rounds.js';
import { BRIEF, lineAt, scanJson } from '../support/scan.js';

const FILES = {
  'rounds.js': ROUNDS,
  'src/catalog.ts': `export class ProductView {
  constructor(readonly id: number) {}
}
const viewCache = new Map<number, ProductView>();
export function loadProduct(id: number) {
  viewCache.set(id, new ProductView(id));
  return '${'padding '.repeat(70)}';
}`,
  'src/main.ts': `import { loadProduct } from './catalog';
class Basket {}
const callbacks: unknown[] = [];
function watch(basket: Basket) {
  function onPrice() {
    return [basket, onPrice];
  }
  callbacks.push(onPrice);
}
Object.assign(globalThis, { work: (id: number) => [watch(new Basket()), loadProduct(id)] });`,
};

const esbuild = (cwd, sourcemap = true) =>
  buildSync({ absWorkingDir: cwd, entryPoints: ['src/main.ts'], outdir: 'out', bundle: true, minify: true, sourcemap });
const vite = (root) =>
  build({ root, logLevel: 'silent', build: { ssr: 'src/main.ts', outDir: 'out', minify: true, sourcemap: true } });
const told = (leaks) => leaks.map(({ title, holders }) => `${title}: ${holders[0].text}`).sort();

test.each([['esbuild', esbuild], ...inMatrix(['Vite', vite])])(
  'a finding in a minified %s build has the names of the source',
  async (_, bundle) => {
    const cwd = tempProject(FILES);
    await bundle(cwd);
    expect(told(await leaksOfRounds(cwd, './out/main.js'))).toEqual([
      'Basket: callbacks (src/main.ts:3) → [*] → function onPrice (src/main.ts:5) → basket → Basket',
      'ProductView: viewCache (src/catalog.ts:4) → [*] → ProductView',
    ]);
  },
);

function storedBuilds(files) {
  const cwd = tempProject(files);
  fs.cpSync(path.join(import.meta.dirname, 'projects/bundled'), cwd, { recursive: true });
  return cwd;
}

test.each(['webpack', ...inMatrix('rollup', 'turbopack')])(
  'a finding in a stored %s build has the names of the source',
  async (tool) => {
    const cwd = storedBuilds({ 'rounds.js': ROUNDS });
    expect(told(await leaksOfRounds(cwd, `./${tool}/main.js`))).toEqual([
      expect.stringMatching(/^Basket: callbacks \(src\/main.js:4\) → \[\*\] → .* → Basket$/),
      'ProductView: viewCache (src/catalog.js:6) → [*] → ProductView',
    ]);
  },
);

matrixTest("a function with the class's minified name is not where its instances were created", async () => {
  const cwd = tempProject({
    'src/main.ts': `class ProductView { constructor(readonly id: number) {} }
const views: ProductView[] = [];
const keep = (view: ProductView) => views.push(view);
function loadProduct(id: number) {
  keep(new ProductView(id));
}
Object.assign(globalThis, { loadProduct });`,
    'a.scenario.js': `import './out/main.js';
      import { fill } from './other.js';
      export default (_, i) => { for (let n = 0; n < 100; n++) fill(i * 100 + n); loadProduct(i); };`,
  });
  esbuild(cwd);
  const [, name] = /new (\w+)\(\w+\)/.exec(fs.readFileSync(path.join(cwd, 'out/main.js'), 'utf8'));
  // It keeps more objects of the same size than the leak does, in a ring.
  const other = `const ring = [];\nfunction ${name}(id) { ring[id % 2000] = { id }; }\nexport { ${name} as fill };`;
  fs.writeFileSync(path.join(cwd, 'other.js'), other);
  const { leaks } = (await scanJson(['a.scenario.js', ...BRIEF], { cwd })).result;
  expect(leaks).toMatchObject([{ title: 'ProductView', createdAt: [{ name: 'loadProduct' }, {}] }]);
  expect(lineAt(leaks[0].createdAt[0], cwd)).toContain('new ProductView');
});

matrixTest(
  "baselines and rules in V8's names still match, analyze has the source's, and a missing map is named",
  async () => {
    const cwd = tempProject(FILES);
    esbuild(cwd);
    const leaks = await leaksOfRounds(cwd, './out/main.js');
    const [first, second] = leaks;
    // As 0.1.0 wrote it, when the leak had another holder too.
    const holders = first.holders.map(({ fingerprint, rawText }) => ({ fingerprint, text: rawText }));
    const known = [{ fingerprint: 'other', kind: first.kind, title: first.raw.title, holders, foundIn: [] }];
    fs.writeFileSync(path.join(cwd, 'known.json'), JSON.stringify({ baselineVersion: 1, leaks: known }));
    const ignore = [{ class: second.raw.className, holder: second.holders[0].rawText, reason: 'known' }];
    fs.writeFileSync(path.join(cwd, 'leakhound.config.json'), JSON.stringify({ ignore }));
    expect(await diffRounds(cwd, '--baseline', 'known.json')).toMatchObject({ verdict: 'clean', ignored: [{}, {}] });
    fs.rmSync(path.join(cwd, 'leakhound.config.json'));

    const { stdout } = await runCli(['analyze', 'snapshots/300.heapsnapshot', '--format', 'json'], { cwd });
    expect(JSON.parse(stdout).classes).toContainEqual(expect.objectContaining({ name: 'ProductView', count: 300 }));

    fs.rmSync(path.join(cwd, 'out/main.js.map'));
    for (const { hint } of (await diffRounds(cwd)).leaks) expect(hint).toMatch(/no source map.*--sourcemap/);
  },
);

test('a script of a web page is mapped and named from its text and a map in memory', () => {
  const cwd = tempProject(FILES);
  esbuild(cwd);
  const [text, map] = ['main.js', 'main.js.map'].map((file) => fs.readFileSync(path.join(cwd, 'out', file), 'utf8'));
  const url = 'http://localhost:5173/assets/main.js?v=1';
  const sources = new Sources(cwd, [{ url, text, sourceMapURL: `data:application/json;base64,${btoa(map)}` }]);
  const { 1: name, index } = /function (\w+)\(\w+\)\{return \w+\.set/.exec(text);
  const frame = { name, file: url, line: 1, column: text.indexOf('.set(', index) + 2 };
  expect(sources.stack([frame])).toMatchObject([{ name: 'loadProduct', file: 'src/catalog.ts', line: 6 }]);
  expect(sources.rawStack([frame])).toMatchObject([{ name }]);
});
