import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/cli.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { scanJson, scanSource } from '../support/scan.js';

/** Kinds that are slow to scan, and that other tests or the recorded scans also have. */
const VARIANTS =
  /^(connection-pool|expiring-entries|flushed-batch|keep-alive|random-keys|short-timers|sliding-window|timer-for-each-entry|two-generations)\./;
const files = fs.readdirSync(path.join(root, 'fixtures/bounded'));

test.each(files.flatMap((file) => (VARIANTS.test(file) ? inMatrix(file) : file)))('%s is clean', async (file) => {
  const { code, result } = await scanJson([`fixtures/bounded/${file}`]);
  expect(result, result.reason).toMatchObject({ verdict: 'clean', leaks: [] });
  expect(code).toBe(0);
});

matrixTest('a small leak beside a cache that is filling is the only finding', async () => {
  const { result } = await scanSource(`const cache = new Map();
const failures = [];
    export default (_, i) => {
      cache.set(i, { row: new Array(20).fill(i) });
      if (cache.size > 8000) cache.delete(i - 8000);
      if (i % 10 === 0) failures.push({ i });
    };`);
  expect(result.leaks).toMatchObject([{ holders: [{ text: expect.stringMatching(/^failures/) }] }]);
});

test('a batch that a timer clears away is clean, though each snapshot finds it larger', async () => {
  const source = `let batch = [];
    const flush = setTimeout(() => (batch = []), 1200).unref();
    export default (_, i) => {
      flush.refresh();
      if (i % 100 === 0) batch = [];
      if (i % 100 < i / 10) batch.push({ i });
    };`;
  const { result } = await scanSource(source, ['--warmup', '100', '--iterations', '400']);
  expect(result).toMatchObject({ verdict: 'clean', leaks: [] });
});

matrixTest.each([
  ['cloned whole as it grows', '', 'state = structuredClone([...state, { i }])'],
  [
    'copied by a sweeper that drops nothing',
    'setInterval(() => (state = state.filter(Boolean)), 6e4).unref();',
    'state.push({ i })',
  ],
])('state that is %s is a leak', async (_, sweeper, body) => {
  const source = `let state = []; ${sweeper} export default (_, i) => { ${body}; };`;
  const { result } = await scanSource(source);
  expect(result.leaks).toMatchObject([{ holders: [{ text: expect.stringMatching(/^state/) }] }]);
});

matrixTest('numbers that are kept beside a buffer that is flushed are the finding', async () => {
  const source = fs.readFileSync(path.join(root, 'fixtures/bounded/flushed-text.scenario.mjs'), 'utf8');
  const { result } = await scanSource(`const times = [];\n${source.replace('  if (', '  times.push(i);\n$&')}`);
  expect(result.leaks).toMatchObject([{ holders: [{ text: expect.stringMatching(/^times/) }] }]);
});

test('measuring does not move the heap that it measures', async () => {
  const { result } = await scanSource('export default (_, i) => /^\\d/.test(String(i % 10));', [
    '-v',
    '--iterations',
    '24000',
  ]);
  const bytes = result.evidence.readings.map((reading) => reading.bytes);
  expect(bytes.length).toBeGreaterThan(5);
  expect(Math.max(...bytes) - Math.min(...bytes)).toBeLessThan(500);
});

test("Node's Date header stays whole, and a timer of the program's that is named like Node's is not run", async () => {
  const { result } = await scanSource(
    `import { ServerResponse } from 'node:http';
    setTimeout(function resetCache() { throw new Error('run early'); }, 36e5).unref();
    export default () => {
      const { _header } = new ServerResponse({ method: 'GET' }).writeHead(200);
      if (!/Date: \\w+, .* GMT/.test(_header)) throw new Error(_header);
    };`,
    ['--no-experiments'],
  );
  expect(result.verdict).toBe('clean');
});
