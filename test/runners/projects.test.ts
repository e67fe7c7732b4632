import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { root, runNode } from '../support/cli.js';
import { inMatrix } from '../support/matrix.js';
import { suite } from './suite.js';

const NODE = Number.parseInt(process.versions.node, 10);
const LEAK = "it('leaks', () => void setInterval(() => {}, 1e5).unref());";
const PLUGIN = "import { leakhound } from 'leakhound/vitest/plugin';";
const config = (options) => `${PLUGIN} export default { plugins: [leakhound()], ...${JSON.stringify(options)} };`;

test.each([['.'], ...(NODE >= 22 ? [['newest']] : [])])(
  'Vitest (%s) checks every file of a project that extends the root, also in one worker',
  async (versions) => {
    const projects = [{ extends: true, test: { name: 'unit', isolate: false, maxWorkers: 1, globals: true } }];
    const files = { 'vitest.config.mjs': config({ test: { projects } }), 'a.test.js': LEAK, 'b.test.js': LEAK };
    const { code, summary } = await suite('vitest', files, versions).run();
    expect(summary).toMatch(/^leakhound: 2 tests checked, leaks in 2 tests/);
    expect(code).toBe(1);
  },
);

test('a Vitest project in Browser Mode does not get the setup entry', async () => {
  const { leakhound } = await import('../../src/testing/runners/vitest/plugin.js');
  const given = { test: { setupFiles: 'own.js', browser: { enabled: true } } };
  leakhound().config(given);
  expect(given.test.setupFiles).toEqual(['own.js']);
});

const PASSES = "it('passes', () => {});";
const WITHOUT_SETUP = {
  vitest: {
    'vitest.config.mjs': `${PLUGIN} const drop = { name: 'drop', configureVitest: ({ project }) => { project.config.setupFiles = []; } };
      export default { plugins: [leakhound(), drop] };`,
  },
  jest: { 'jest.config.json': '{ "transform": {}, "reporters": ["default", "leakhound/jest/reporter"] }' },
};

test.each(['vitest', 'jest'])('under %s a run in which tests passed and none was checked fails', async (runner) => {
  const { run } = suite(runner, { ...WITHOUT_SETUP[runner], 'a.test.js': PASSES });
  const { code, output } = await run();
  expect(output).toContain('leakhound: tests ran, and no test was checked.');
  expect(code).toBe(1);
  for (const env of inMatrix({ LEAKHOUND_REPORT_ONLY: '1' })) expect((await run([], env)).code).toBe(0);
});

test.each([
  ['passed', PASSES, 1],
  ['were skipped', PASSES.replace('it', 'it.skip'), 0],
])('under node:test with the reporter alone, tests that %s give their exit code', async (_, body, code) => {
  const { cwd } = suite('node-test', { 'a.test.js': `const { it } = require('node:test'); ${body}` });
  expect((await runNode(['--test-reporter=leakhound/node-test/reporter', '--test'], { cwd })).code).toBe(code);
});

test('a run in which every test allows its leaks passes', async () => {
  const source = `import { allowLeaks } from 'leakhound/vitest'; it('allows', () => allowLeaks());`;
  expect(await suite('vitest', { 'a.test.mjs': source }).run()).toMatchObject({ code: 0 });
});

test("under Vite 8, @track works with the manual's setting", async () => {
  const [, setting] = /^export default defineConfig\((.*oxc.*)\);$/m.exec(
    fs.readFileSync(path.join(root, 'docs/test-runners.md'), 'utf8'),
  );
  const files = {
    'vitest.config.mjs': `${PLUGIN} export default ${setting};`,
    'a.test.ts': `import { track } from 'leakhound';
      @track class Connection { close(): void {} }
      it('forgets', () => void new Connection());`,
  };
  expect((await suite('vitest', files).run()).summary).toContain('Connection × 1, never disposed');
});
