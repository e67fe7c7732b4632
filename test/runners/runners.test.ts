import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { runNode } from '../support/cli.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { installRunners, makeProject, modules } from './project.mjs';

beforeAll(() => installRunners());

const read = (file) => fs.readFileSync(path.join(import.meta.dirname, 'projects', file), 'utf8');
const SHOP = '{ Cart, Lease, bus, pause }';
const required = (adapter) =>
  `const { detectLeaks, allowLeaks } = require('leakhound/${adapter}'), { instancesOf } = require('leakhound'), ${SHOP} = require('./cart.js'), http = require('node:http');`;

function fromJestJson(stdout) {
  const [file, ...others] = JSON.parse(stdout.slice(stdout.indexOf('{"num'))).testResults;
  const tests = [file, ...others].flatMap(({ assertionResults }) => assertionResults);
  return {
    passed: tests.filter(({ status }) => status === 'passed').map(({ title }) => title),
    failed: tests.filter(({ status }) => status === 'failed').map((one) => [one.title, one.failureMessages.join('\n')]),
  };
}

/** Each runner's first line for the files in projects/shop, its command, and how to read its report. */
const RUNNERS = {
  vitest: {
    ending: 'test.mts',
    header: `import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest'; import { allowLeaks, detectLeaks } from 'leakhound/vitest'; import { instancesOf } from 'leakhound'; import ${SHOP} from './cart.js'; import http from 'node:http'; const mock = vi.fn, clock = { start: vi.useFakeTimers, stop: vi.useRealTimers }, concurrently = (name, body) => describe.concurrent(name, () => body(test));`,
    command: [`${modules}/vitest/vitest.mjs`, 'run', '--reporter=json', '--reporter=default', '--maxWorkers=1'],
    parse: (stdout) => fromJestJson(/^\{"num.*/m.exec(stdout)[0]),
  },
  jest: {
    ending: 'test.js',
    header: `${required('jest')} const mock = jest.fn, clock = { start: jest.useFakeTimers, stop: jest.useRealTimers }, concurrently = (name, body) => describe(name, () => body(test.concurrent));`,
    command: [`${modules}/jest/bin/jest.js`, '--json', '--runInBand', '--cacheDirectory=node_modules/.cache'],
    parse: fromJestJson,
  },
  'node-test': {
    ending: 'test.js',
    header: `${required('node-test')} const { test, describe, beforeEach, afterEach, before: beforeAll, after: afterAll, mock: mocks } = require('node:test'); const mock = () => mocks.fn(), clock = { start: () => mocks.timers.enable(), stop: () => mocks.timers.reset() }, concurrently = (name, body) => describe(name, { concurrency: true }, () => body(test));`,
    command: ['--test', '--test-reporter=tap'],
    parse(stdout) {
      const blocks = [...stdout.matchAll(/^ *(not )?ok \d+ - (.*)\n((?:.*\n)*?) *\.\.\.$/gm)];
      const tests = blocks.filter(
        ([, , title, details]) => !details.includes("type: 'suite'") && !title.endsWith('.js'),
      );
      return {
        passed: tests.filter(([, not]) => !not).map(([, , title]) => title),
        failed: tests.filter(([, not]) => not).map(([, , title, details]) => [title, details]),
      };
    },
  },
  mocha: {
    ending: 'test.js',
    header: `${required('mocha')} const test = it, beforeAll = before, afterAll = after, mock = undefined, clock = undefined, concurrently = undefined;`,
    command: ['node_modules/mocha/bin/mocha.js', '--reporter=json'],
    parse(stdout) {
      const { passes, failures } = JSON.parse(stdout);
      const tests = failures.filter(({ title }) => !title.includes('"after all" hook'));
      return { passed: passes.map(({ title }) => title), failed: tests.map(({ title, err }) => [title, err.message]) };
    },
  },
};

function project(files) {
  const cwd = makeProject({ 'cart.js': read('shop/cart.js'), ...files });
  onTestFinished(() => fs.rmSync(cwd, { recursive: true, force: true }));
  return cwd;
}

async function run(name, bodies, args = [], files = {}) {
  const { ending, header, command, parse } = RUNNERS[name];
  // The header takes the place of the comment on the first line, so that the lines keep their numbers.
  const tests = Object.entries(bodies).map(([file, text]) => [`${file}.${ending}`, text.replace(/.*/, () => header)]);
  const cwd = project({ ...Object.fromEntries(tests), ...files });
  const { code, stdout, stderr } = await runNode([...command, ...args, ...tests.map(([file]) => file)], {
    cwd,
    env: { NO_COLOR: '1' },
  });
  const { passed, failed } = parse(stdout);
  return { code, cwd, passed, failed: Object.fromEntries(failed), failures: failed.length, output: stdout + stderr };
}

describe.each(Object.keys(RUNNERS))('%s', (name) => {
  test('fails the tests that leak, and says why', async () => {
    const { code, passed, failed, failures, output } = await run(name, { leaky: read('shop/leaky.js') });
    const extras = name === 'mocha' ? [] : ['fails: mock', 'fails: concurrent'];
    const basic = ['undisposed', 'retained', 'interval', 'by itself', 'over its allowance', 'fixture'].map(
      (what) => `fails: ${what}`,
    );
    expect(code).not.toBe(0);
    expect(Object.keys(failed).sort()).toEqual([...basic, ...extras].sort());
    expect(failures).toBe(basic.length + extras.length);
    expect(passed.filter((title) => title.startsWith('fails'))).toEqual([]);
    expect(passed).toContain('passes between leaks');

    expect(failed['fails: undisposed']).toMatch(
      /Lease × 1.*never disposed[\s\S]*leaky\.test\.\w+:5:3[\s\S]*> 5 │ +new Lease\(\)/,
    );
    expect(failed['fails: retained']).toMatch(
      /held by +bus \(cart\.js:4:7\)\s+└ \._events\.price +← remove this reference/,
    );
    expect(failed['fails: fixture']).toContain('._events.price');
    expect(failed['fails: interval']).toContain('interval every 60 s');
    expect(failed['fails: by itself']).toContain('its own failure');
    expect(failed['fails: by itself']).not.toContain('leaking');
    expect(failed['fails: over its allowance']).toContain('Lease × 2');
    expect(output).toMatch(/the hooks of [^\n]*leaking[\s\S]{0,200}leaky\.test\.\w+:33:5/);
    if (name === 'mocha') return;
    expect(failed['fails: mock']).toMatch(
      /A mock's recorded calls hold it\. Clear them with (mockClear|mock\.resetCalls)\(\)/,
    );
    expect(failed['fails: concurrent']).toContain('Lease × 1');
    expect(passed).toContain('passes beside a leak');
  });
});

test.each([
  ...inMatrix(['vitest', '--pool=forks --coverage.enabled --coverage.reporter=json']),
  ...inMatrix(
    ['jest', '--env=jsdom'],
    ['vitest', '--pool=threads --environment=jsdom'],
    ['vitest', '--pool=vmThreads'],
    ['jest', '--coverage --coverageReporters=json'],
  ),
  ['node-test', ''],
  ['mocha', '--check-leaks'],
])('%s %s passes the fixed project', async (name, flags) => {
  // jsdom's timers are numbers, with no unref().
  const body = read('shop/fixed.js').replace('.unref()', '.unref?.()');
  const { code, passed, failed, output } = await run(name, { fixed: body }, flags.split(' ').filter(Boolean));
  expect(failed).toEqual({});
  expect(code, output).toBe(0);
  expect(passed.length).toBe(name === 'mocha' ? 11 : 14);
});

const ONE_LEAK = "\ntest('fails', () => { new Lease(); });\ntest('passes', () => { new Lease().release(); });";

test.each([
  [
    'vitest',
    [],
    { 'vitest.config.mjs': "export default { test: { clearMocks: true, setupFiles: ['leakhound/vitest/setup'] } };" },
  ],
  ['jest', [], { 'jest.config.json': '{ "clearMocks": true, "setupFilesAfterEnv": ["leakhound/jest/setup"] }' }],
  ['node-test', ['--import', 'leakhound/node-test/setup'], {}],
  ['mocha', ['--require', 'leakhound/mocha/setup'], {}],
])('the setup entry for %s checks a file that does not ask for it', async (name, args, files) => {
  const hasMatchers = args.length === 0;
  const { code, passed, failed } = await run(
    name,
    { any: (hasMatchers ? read('shop/matchers.js') : '') + ONE_LEAK },
    args,
    files,
  );
  expect([code, Object.keys(failed), passed.length]).toEqual([1, ['fails'], hasMatchers ? 4 : 1]);
});

matrixTest('Vitest without isolation checks every file, and its fixtures are no leak', async () => {
  const body = `${ONE_LEAK}
    const withLease = test.extend({ lease: async ({}, use) => { const lease = new Lease(); await use(lease); lease.release(); } });
    withLease('passes with a fixture', ({ lease }) => { expect(lease).toBeDefined(); });`;
  const config = "export default { test: { isolate: false, setupFiles: ['leakhound/vitest/setup'] } };";
  const { passed, failures } = await run('vitest', { a: body, b: body }, [], { 'vitest.config.mjs': config });
  expect([failures, passed.length]).toEqual([2, 4]);
});

matrixTest('Jest with a mocked file system, fake timers throughout and a reset registry', async () => {
  const cwd = project({
    'jest.config.json': '{ "resetModules": true, "fakeTimers": { "enableGlobally": true } }',
    'a.test.js': `jest.mock('node:fs');
      jest.mock('node:worker_threads');
      require('leakhound/jest').detectLeaks();
      test('passes', () => { new (require('./cart.js').Cart)().close(); });
      test('fails', () => { new (require('./cart.js').Lease)(); });`,
  });
  const { passed, failed } = fromJestJson((await runNode(RUNNERS.jest.command, { cwd })).stdout);
  expect([passed, failed]).toEqual([['passes'], [['fails', expect.stringContaining('Lease × 1, never disposed')]]]);
});

matrixTest('a fixture that one test lets escape is found by the next test, or else by the suite', async () => {
  const body = `
    detectLeaks();
    const escaped = (exports.escaped = []);
    for (const group of ['none', 'middle']) describe(group, () => {
      let cart;
      beforeEach(() => { cart = new Cart(); });
      afterEach(() => cart.close());
      test(group + ' 1', () => {});
      test(group + ' 2', () => { if (group === 'middle') escaped.push(cart); });
      test(group + ' 3', () => {});
    });
    describe('another', () => {
      let lease;
      beforeEach(() => { lease = new Lease(); lease.release(); });
      test('keeps nothing', () => {});
      test('keeps it', () => { escaped.push(lease); });
    });`;
  const { failed, output } = await run('mocha', { escapes: body });
  expect(Object.keys(failed)).toEqual(['middle 3']);
  expect(failed['middle 3']).toContain('The Cart that was made for "middle 2" is still alive.');
  expect(output).toMatch(/the hooks of the root suite.*The Lease that was made for \\"keeps it/);
});

describe('TypeScript', () => {
  const sources = () =>
    Object.fromEntries(
      fs
        .readdirSync(path.join(import.meta.dirname, 'projects/typescript'))
        .map((file) => [file, read(`typescript/${file}`)]),
    );
  const tsconfig = (options) =>
    JSON.stringify({
      compilerOptions: { strict: true, target: 'es2022', module: 'node16', skipLibCheck: true, ...options },
    });

  matrixTest('under ts-jest, findings are at the lines of the source', async () => {
    const cwd = project({
      ...sources(),
      'tsconfig.json': tsconfig({ isolatedModules: true }),
      'jest.config.json': '{ "preset": "ts-jest", "setupFilesAfterEnv": ["leakhound/jest/setup"] }',
    });
    const { code, stdout } = await runNode(RUNNERS.jest.command, { cwd });
    const { passed, failed } = fromJestJson(stdout);
    expect([code, passed]).toEqual([1, ['closes its session']]);
    expect(failed[0][1]).toMatch(
      /Session.*web[\s\S]*logIn +session\.ts:17:10[\s\S]*held by +sessions \(session\.ts:3:7\)/,
    );
  });

  test('the matchers have types', async () => {
    const cwd = project({ ...sources(), 'tsconfig.json': tsconfig({ noEmit: true, types: ['jest'] }) });
    const tsc = path.resolve(import.meta.dirname, '../../node_modules/typescript/bin/tsc');
    expect(await runNode([tsc], { cwd })).toMatchObject({ code: 0, stdout: '' });
  });
});
