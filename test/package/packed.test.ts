import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { root, runNode } from '../support/cli.js';
import { newFolder, npm, pack } from './packed.js';

const cwd = newFolder();
const write = (name, text) => fs.writeFileSync(path.join(cwd, name), text);

beforeAll(() => void npm(cwd, 'install', pack(), '--prefer-offline'));

test('it takes at most 25 MB of a disk with its dependencies', () => {
  const BLOCK = 4096;
  const folder = path.join(cwd, 'node_modules');
  const files = fs.readdirSync(folder, { recursive: true }).map((file) => fs.lstatSync(path.join(folder, file)));
  const sizes = new Map(files.map(({ ino, size }) => [ino, Math.ceil(size / BLOCK) * BLOCK]));
  expect([...sizes.values()].reduce((a, b) => a + b)).toBeLessThan(25 * 2 ** 20);
});

test('bundling has neither added to the exports nor renamed one', async () => {
  write(
    'names.cjs',
    `(async () => {
      for (const entry of ['leakhound', 'leakhound/lifecycle', 'leakhound/snapshot'])
        for (const [key, value] of [require(entry), await import(entry)].flatMap(Object.entries))
          if (key.length < 3 || (typeof value === 'function' && value.name !== key)) console.log(entry, key);
    })();`,
  );
  expect(await runNode(['names.cjs'], { cwd })).toMatchObject({ code: 0, stdout: '' });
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
