import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { root, runNode } from '../support/cli.js';

const cwd = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'test-install-')));
const write = (name, text) => fs.writeFileSync(path.join(cwd, name), text);
const npm = (...args) =>
  execFileSync('npm', [...args, '--ignore-scripts', '--silent'], { cwd, encoding: 'utf8' }).trim();

beforeAll(() => {
  // From a copy without the build script, which packing would run while other tests use the build.
  const { scripts: _, ...manifest } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
  for (const entry of manifest.files)
    fs.cpSync(path.join(root, entry), path.join(cwd, 'source', entry), { recursive: true });
  write('source/package.json', JSON.stringify(manifest));
  write('package.json', '{ "private": true }');
  npm('install', `./${npm('pack', './source')}`, '--prefer-offline');
});
afterAll(() => fs.rmSync(cwd, { recursive: true }));

test('it is at most 25 MB with its dependencies', () => {
  const folder = path.join(cwd, 'node_modules');
  const sizes = fs.readdirSync(folder, { recursive: true }).map((file) => fs.lstatSync(path.join(folder, file)).size);
  expect(sizes.reduce((a, b) => a + b)).toBeLessThan(25e6);
});

test.each([
  ['', 1],
  ['job.close();', 0],
])('a TypeScript scenario with a tracked class and "%s" exits %i', async (fix, exitCode) => {
  write(
    'job.scenario.ts',
    `import { defineScenario, track } from 'leakhound';
    const jobs = new Set<Job>();
    @track class Job { constructor() { jobs.add(this); } close(): void { jobs.delete(this); } }
    export default defineScenario(() => { const job = new Job(); ${fix} });`,
  );
  const { code, stdout } = await runNode(['node_modules/.bin/leakhound', 'scan', '--iterations', '200'], { cwd });
  expect(stdout).toMatch(exitCode ? /Job × 1 per iteration.*never disposed/ : /clean/);
  expect(code).toBe(exitCode);
});

test('import and require both work, with types, and share one tracker', async () => {
  const uses = `
    const Pool = leakhound.track(class Pool { size = 1; close(): void {} });
    export const size: number = new Pool().size;
    // @ts-expect-error
    leakhound.scan(42);`;
  write('a.mts', `import * as leakhound from 'leakhound';${uses}`);
  write('b.cts', `import leakhound = require('leakhound');${uses}`);
  const types = ['--types', 'node', '--typeRoots', path.join(root, 'node_modules/@types')];
  const tsc = [
    path.join(root, 'node_modules/typescript/bin/tsc'),
    '--noEmit',
    '--strict',
    '--module',
    'nodenext',
    ...types,
  ];
  expect(await runNode([...tsc, 'a.mts', 'b.cts'], { cwd })).toMatchObject({ code: 0, stdout: '' });

  write(
    'both.cjs',
    `const Pool = require('leakhound').track(class Pool { close() {} });
    import('leakhound').then(({ findLeaks }) => findLeaks(() => void new Pool())).then(({ leaks }) => console.log(leaks[0].kind));`,
  );
  expect((await runNode(['both.cjs'], { cwd })).stdout).toBe('undisposed\n');
});
