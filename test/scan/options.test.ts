import fs from 'node:fs';
import path from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { runCli, runNode, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { BRIEF, fixture, lineAt, scanJson, scanSource } from '../support/scan.js';

const counting = (body) => `const kept = []; let calls = 0;
  export default { run(_, i) { if (i !== calls++) throw new Error('out of order'); ${body} }, teardown() { console.log('calls', calls); } };`;

test.each([
  ['', 201, 'clean'],
  ['', 9000, 'clean'],
  ['kept.push({});', 9000, 'leaking'],
])('run { %s } is called exactly --warmup plus --iterations %i times', async (body, iterations, verdict) => {
  const { result, stderr } = await scanSource(counting(body), ['--warmup', '30', '--iterations', String(iterations)]);
  expect(result).toMatchObject({ verdict, iterations, warmupIterations: 30 });
  expect(stderr).toContain(`calls ${iterations + 30}\n`);
});

test.each([
  [['--iterations', '6'], '--iterations'],
  [['--duration', '500ms'], '--duration'],
])('too few iterations (%j) are inconclusive, and the option is named', async (args, option) => {
  const { code, result } = await scanSource(
    'export default () => new Promise((resolve) => setTimeout(resolve, 50));',
    args,
  );
  expect(result).toMatchObject({ verdict: 'inconclusive', reason: expect.stringContaining(`Raise ${option}`) });
  expect(code).toBe(3);
});

matrixTest('--keep-snapshots leaves files that only their owner can read', async () => {
  const cwd = tempProject({ 'a.scenario.mjs': 'export default () => {};' });
  await runCli(['scan', ...BRIEF, '--keep-snapshots', 'kept'], { cwd });
  const files = fs
    .readdirSync(path.join(cwd, 'kept'), { recursive: true })
    .filter((file) => file.endsWith('.heapsnapshot'));
  expect(files.map((file) => fs.statSync(path.join(cwd, 'kept', file)).mode & 0o777)).toEqual([0o600, 0o600, 0o600]);
});

matrixTest("a pipe gets the report alone, and -vv adds V8's own links", async () => {
  const args = ['scan', fixture('unbounded-cache', 'leaky'), ...BRIEF];
  const [plain, verbose] = [await runCli(args), await runCli([...args, '-vv'])];
  expect(plain.stderr).toBe('');
  expect(plain.stdout).toMatch(/\[\*\] → Profile +← remove this reference: frees/);
  expect(plain.stdout).not.toContain('table');
  expect(verbose.stdout).toContain('internal table');
});

matrixTest('a chain of 100,000 links is one step with a count', async () => {
  const source = `export const head = { next: null };
    let tail = head;
    const append = () => { tail = tail.next = { next: null }; };
    for (let n = 0; n < 100_000; n++) append();
    export default append;`;
  const { result } = await scanSource(source, BRIEF);
  const [{ steps }] = result.leaks[0].holders;
  expect(steps).toMatchObject([{ text: 'head' }, { text: '.next', remove: true }]);
  expect(steps[1].repeat).toBeGreaterThan(100_000);
});

matrixTest('paths and sites are mapped through a bundle, and name the package', async () => {
  const cwd = tempProject({
    'node_modules/hub/package.json': '{ "name": "hub", "version": "1.2.3", "type": "module" }',
    'node_modules/hub/index.js':
      'const subscribers = [];\nexport function subscribe(fn) {\n  subscribers.push(fn);\n}\n',
    'src/view.ts': `import { subscribe } from 'hub';
export function mount(id: number) {
  subscribe(function redraw() {
    return id;
  });
}`,
    'src/main.ts': "import { mount } from './view';\nexport default (_: unknown, i: number) => mount(i);",
  });
  buildSync({
    absWorkingDir: cwd,
    entryPoints: ['src/main.ts'],
    bundle: true,
    format: 'esm',
    sourcemap: true,
    outfile: 'out/app.mjs',
  });
  const [leak] = (await scanJson(['out/app.mjs', ...BRIEF], { cwd })).result.leaks;
  expect(leak.holders).toMatchObject([
    {
      text: 'subscribers (node_modules/hub/index.js:1) → [*] → function redraw (src/view.ts:3)',
      package: { name: 'hub', version: '1.2.3' },
    },
  ]);
  expect(lineAt(leak.createdAt[0], cwd)).toContain('function redraw');
});

matrixTest('two bugs are two findings, each with its own site', async () => {
  const cwd = tempProject({
    'a.scenario.mjs': `class Ticket {}
class Seat {}
const tickets = [];
const seats = [];
function issue() {
  tickets.push(new Ticket());
}
function reserve() {
  seats.push(new Seat());
}
export default () => {
  issue();
  reserve();
};`,
  });
  const { leaks } = (await scanJson(BRIEF, { cwd })).result;
  expect(leaks.map(({ title, createdAt }) => `${title} ${createdAt[0].name} ${createdAt[0].line}`).sort()).toEqual([
    'Seat reserve 9',
    'Ticket issue 6',
  ]);
});

test('scan() gives the report, and rejects bad options', async () => {
  const cwd = tempProject({
    'a.scenario.mjs': 'const kept = []; export default () => { kept.push({}); };',
    'main.cjs': `const { scan } = require('leakhound');
      scan('.', { iterations: -1 }).catch((error) => console.log(error.message));
      scan(['a.scenario.mjs'], { warmup: 10, iterations: 100 }).then((report) => console.log(report.verdict, report.results[0].leaks[0].count));`,
  });
  const { code, stdout } = await runNode(['main.cjs'], { cwd });
  expect(stdout).toMatch(/^iterations .*\nleaking 100\n$/);
  expect(code).toBe(0);
});
