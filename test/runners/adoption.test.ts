import { expect, test } from 'vitest';
import { inMatrix } from '../support/matrix.js';
import { suite } from './suite.js';

function shop(runner, config = {}) {
  const head = `${runner === 'node-test' ? "const { describe, it } = require('node:test');" : ''} const { poll } = require('./poll.js');`;
  return {
    'leakhound.config.json': JSON.stringify({ settleMs: 0, ...config }),
    'poll.js': '\nexports.poll = () => setInterval(() => {}, 60000).unref();',
    'a.test.js': `${head}
      describe('cart', () => {
        it('polls', () => { poll(); if (process.env.MORE) poll(); });
        it('is clean', () => { if (process.env.MORE) poll(); });
      });`,
    'b.test.js': `${head}
      it('polls too', () => { if (!process.env.FIXED) poll(); });
      it('waits', () => { setTimeout(() => {}, 30000).unref(); });`,
  };
}

const NODE = Number.parseInt(process.versions.node, 10);

test.for([
  ['vitest', '.'],
  ['jest', '.'],
  ['node-test', '.'],
  ['mocha', '.'],
  ...inMatrix(['vitest', 'oldest'], ['jest', 'oldest']),
  // Mocha 10.0 does not start on Node 26, nor Vitest 5 on Node 20.
  ...(NODE < 26 ? inMatrix(['mocha', 'oldest']) : []),
  ...(NODE >= 22 ? [['vitest', 'newest']] : []),
])('%s (%s) fails what leaks, sums up across its workers and writes reports', async ([runner, versions]) => {
  const { run, parallel, readJson } = suite(runner, shop(runner, { output: ['leaks.json', 'leaks.sarif'] }), versions);
  const { code, output, summary } = await run(parallel);
  expect(summary, output).toMatch(/^leakhound: 4 tests checked, leaks in 3 tests, from 2 causes$/m);
  expect(summary).toMatch(
    /1\) interval × 2, left open\n.*poll\.js:2:22[\s\S]*2 tests +a\.test\.js › cart › polls\n +b\.test\.js › polls too\n/,
  );
  expect(summary).toMatch(/2\) timeout × 1, left open\n.*b\.test\.js:3:27/);
  expect(output).toContain("The test's call that led to the interval is at a.test.js:3:29");
  expect(output).toMatch(/1 passed|1 passing|pass 1/);
  expect(code).not.toBe(0);
  const { results } = readJson('leaks.json');
  expect(results.filter(({ verdict }) => verdict === 'leaking').map(({ name }) => name)).toEqual([
    'a.test.js › cart › polls',
    'b.test.js › polls too',
    'b.test.js › waits',
  ]);
  expect(readJson('leaks.sarif').runs[0].results.length).toBeGreaterThan(1);
});

test('the plugin checks every file of a Vitest that does not isolate them', async () => {
  const { summary } = await suite('vitest', shop('vitest')).run(['--no-isolate', '--maxWorkers=1']);
  expect(summary).toContain('4 tests checked, leaks in 3 tests');
});

test('the first day fails nothing, a baseline accepts only what it saw, and pruning drops what was fixed', async () => {
  const { run, readJson } = suite('mocha', shop('mocha'));
  const known = () => readJson('leakhound.baseline.json').leaks.flatMap(({ tests }) => Object.keys(tests));
  expect(await run([], { LEAKHOUND_REPORT_ONLY: '1' })).toMatchObject({
    code: 0,
    summary: expect.stringContaining('from 2 causes (reported only)'),
  });
  expect((await run([], { LEAKHOUND_UPDATE_BASELINE: '1' })).code).toBe(0);

  const worse = await run([], { MORE: '1', FIXED: '1' });
  expect(worse.output).toMatch(/2 passing.*\n +2 failing/);
  expect(worse.output).toContain('2 of them are left, and the baseline accepts 1');
  expect(worse.summary).toMatch(/Accepted: 1 cause\n +timeout from b\.test\.js:3:27, in 1 test: in the baseline/);
  expect(worse.summary).toContain('1 known leak did not occur');

  expect((await run(['--grep=polls too'], { LEAKHOUND_UPDATE_BASELINE: 'prune', FIXED: '1' })).code).toBe(0);
  expect(known()).toEqual(['a.test.js › cart › polls', 'b.test.js › waits']);
});

test("the config's allow and rules apply to every test, and to only some of one finding's timers", async () => {
  const { run } = suite('mocha', {
    'leakhound.config.json': JSON.stringify({
      settleMs: 0,
      allow: ['interval'],
      ignore: [{ testFile: 'a.*', minDelay: '1min', reason: 'expiry' }],
    }),
    'a.test.js': `const later = (ms) => setTimeout(() => {}, ms).unref();
      it('passes', () => { setInterval(() => {}, 9000).unref(); later(60000); });
      it('fails', () => { for (const ms of [9000, 60000]) later(ms); });`,
  });
  const { code, summary } = await run();
  expect(code).toBe(1);
  expect(summary).toMatch(/leaks in 1 test, from 1 cause[\s\S]*timeout × 1[\s\S]*timeout after 9 s/);
  expect(summary).toMatch(/in 2 tests: expiry/);
});

test.each([
  [{ settleMs: '1s' }, 'settleMs must be a number'],
  [{ output: 'leaks.pdf' }, 'Cannot tell the format'],
])('the config %j stops the run before its first test', async (config, message) => {
  const { code, output } = await suite('mocha', shop('mocha', config)).run();
  expect(output).toContain(message);
  expect(output).not.toContain('passing');
  expect(code).not.toBe(0);
});

test("the config's track works under Mocha, and Jest says that it does not", async () => {
  const files = {
    'leakhound.config.json': '{ "track": ["Pool", "Pol"] }',
    'a.test.js': "class Pool { close() {} }\nit('forgets', () => { new Pool(); });",
  };
  const { summary } = await suite('mocha', files).run();
  expect(summary).toMatch(/Pool × 1, never disposed[\s\S]*Did not track Pol:/);
  expect((await suite('jest', files).run()).summary).toContain('track (Pool, Pol) has no effect under Jest');
});

// mock-fs does not load on Node 26.
test.runIf(NODE < 26)('a finding is made while a test has replaced the file system', async () => {
  const { summary } = await suite('mocha', {
    'a.test.js': `const mock = require('mock-fs');
      describe('mocked', () => {
        before(() => mock({}));
        after(() => mock.restore());
        it('leaks', () => { setInterval(() => {}, 9000).unref(); });
      });`,
  }).run();
  expect(summary).toMatch(/interval × 1, left open\n.*a\.test\.js:5:29/);
});

test('a timer that sets itself again is blamed on the test that began it, and a new one on its own test', async () => {
  const { summary } = await suite('mocha', {
    'leakhound.config.json': '{ "settleMs": 0 }',
    'a.test.js': `const ticks = new (require('node:events'))();
      const poll = (name) => setTimeout(async () => { await null; poll(name); ticks.emit(name); }, 5).unref();
      const tick = (name) => { const alive = setInterval(() => {}, 999); return new Promise((resolve) => ticks.once(name, resolve)).then(() => clearInterval(alive)); };
      it('begins', () => { poll('first'); });
      it('is clean', () => tick('first'));
      it('begins its own', () => { poll('second'); });`,
  }).run();
  expect(summary).toMatch(/2 tests +a\.test\.js › begins\n +a\.test\.js › begins its own\n/);
});
