// What tracking and the test adapters cost. Usage: npm run build && node bench/tracking.mjs [runs, default 5]
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { installRunners, makeProject, modules } from '../test/runners/project.mjs';
import { median } from './median.mjs';

const RUNS = Number(process.argv[2] ?? 5);
const EMPTY_TESTS = 2000;

const perInstance = (Class, count) => `
  const { track } = require('leakhound');
  class Plain { id = 0; close() {} }
  const Job = ${Class};
  const at = (depth) => { if (depth > 0) return at(depth - 1); for (let i = 0; i < ${count}; i++) (globalThis.last = new Job()).close(); };
  const start = performance.now();
  at(10);
  console.log('figure', ((performance.now() - start) * 1000) / ${count});`;

// Taken in turns in one process, so that both collect the same heap.
const check = `
  const { assertNoLeaks, track } = require('leakhound');
  const LeakDetector = require('jest-leak-detector').default;
  const Job = track(class Job { close() {} });
  // At its fastest: by default it takes a snapshot whenever its finalizer is late.
  const watch = () => new LeakDetector({}, { shouldGenerateV8HeapSnapshot: false });
  let start;
  const checks = {
    ours: () => assertNoLeaks(() => { for (let i = 0; i < 1000; i++) new Job().close(); start = performance.now(); }),
    theirs: () => watch().isLeaking(),
  };
  test('check', async () => {
    for (let round = 0; round < 41; round++) {
      for (const [name, run] of Object.entries(checks)) {
        start = performance.now();
        await run();
        require('node:fs').writeSync(1, name + ' ' + (performance.now() - start) + '\\n');
      }
    }
  }, 600_000);`;

const emptyTests = (header) => `${header}
  if (process.env.DETECT) detectLeaks();
  let start;
  test('first', () => { start = performance.now(); });
  for (let i = 0; i < ${EMPTY_TESTS}; i++) test('empty ' + i, () => {});
  test('last', () => { process.stdout.write('figure ' + (performance.now() - start) / ${EMPTY_TESTS} + '\\n'); });`;

const required = (adapter) => `const { detectLeaks } = require('leakhound/${adapter}');`;
const jest = [`${modules}/jest/bin/jest.js`, '--runInBand', '--verbose=false'];
const RUNNERS = {
  Vitest: [`${modules}/vitest/vitest.mjs`, 'run', 'empty.test.mjs'],
  Jest: [...jest, 'empty.spec.js'],
  'node:test': ['empty-node.js'],
  Mocha: ['node_modules/mocha/bin/mocha.js', '--reporter=min', 'empty-mocha.js'],
};

installRunners();
const cwd = makeProject({
  'plain.js': perInstance('Plain', 2e6),
  'bare.js': perInstance('track(Plain, { stacks: false })', 2e6),
  'stacks.js': perInstance('track(Plain)', 3e5),
  'check.spec.js': check,
  'check-node.js': `const test = (_, body) => body(); ${check}`,
  'empty.test.mjs': emptyTests("import { test } from 'vitest'; import { detectLeaks } from 'leakhound/vitest';"),
  'empty.spec.js': emptyTests(required('jest')),
  'empty-node.js': emptyTests(`const { test } = require('node:test'); ${required('node-test')}`),
  'empty-mocha.js': emptyTests(`const test = it; ${required('mocha')}`),
});

const output = (args, env) =>
  execFileSync(process.execPath, args, {
    cwd,
    env: { ...process.env, NO_COLOR: '1', ...env },
    encoding: 'utf8',
    stdio: 'pipe',
  });
const figures = (text, name) =>
  Array.from(text.matchAll(new RegExp(`${name} ([\\d.]+)`, 'g')), (match) => Number(match[1]));
const measure = (args, env) => median(Array.from({ length: RUNS }, () => figures(output(args, env), 'figure')[0]));

try {
  console.log(`Node ${process.version}\n\n| Measure | leakhound | Beside | Target |\n|---|--:|--:|--:|`);
  const plain = measure(['plain.js']);
  for (const [title, file, target] of [
    ['without stacks', 'bare.js', 2],
    ['with stacks', 'stacks.js', 10],
  ]) {
    console.log(`| Added to an instance, ${title} | ${(measure([file]) - plain).toFixed(2)} µs | | ${target} µs |`);
  }
  for (const [where, args] of [
    ['Node', ['check-node.js']],
    ['Jest', [...jest, 'check.spec.js']],
  ]) {
    const text = output(args);
    const [ours, theirs] = ['ours', 'theirs'].map((name) => median(figures(text, name)));
    const beside = `jest-leak-detector on one object: ${theirs.toFixed(1)} ms`;
    console.log(
      `| A passing check on 1,000 instances, in ${where} | ${ours.toFixed(1)} ms (${(ours / theirs).toFixed(2)}×) | ${beside} | 2× |`,
    );
  }
  for (const [name, args] of Object.entries(RUNNERS)) {
    const [without, checked] = [measure(args), measure(args, { DETECT: '1' })];
    console.log(
      `| Added to an empty test, ${name} | ${(checked - without).toFixed(2)} ms | the test alone: ${without.toFixed(2)} ms | 1 ms |`,
    );
  }
} finally {
  fs.rmSync(cwd, { recursive: true, force: true });
}
