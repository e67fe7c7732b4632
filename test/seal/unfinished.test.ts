import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { freePort, resultsOf } from '../program/programs.js';
import { startCli, tempProject } from '../support/cli.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { scanJson, scanSource } from '../support/scan.js';
import { FLAGS } from './ledger.js';

/** `whenLiedTo` runs when the Map is first made to look large. */
const cappedMap = (whenLiedTo: string) => `const cache = new Map();
  function work(i) {
    cache.set(i, { i });
    if (cache.size > 50_000) { ${whenLiedTo} }
    if (cache.size > 400_000) cache.delete(cache.keys().next().value);
  }`;
const SCENARIO = "export default { run: (_, i) => work(i), teardown: () => console.log('torn down') };";

test.each([
  ['throws', 'throw new Error("full");', /the program threw/],
  ...inMatrix(['hangs', 'for (;;);', /did not finish: the program hung/]),
])('an experiment that %s leaves the suspect undecided, and the teardown runs', async (_, body, reason) => {
  const { result, code, stderr } = await scanSource(cappedMap(body) + SCENARIO, FLAGS);
  expect(result).toMatchObject({ verdict: 'inconclusive', reason: expect.stringMatching(reason), leaks: [] });
  expect(code).toBe(3);
  expect(stderr).toContain('torn down');
});

test.each([['exits', 'process.exit(7);'], ...inMatrix(['aborts', 'process.abort();'])])(
  'a program that %s in an experiment is not convicted, and its teardown is not blamed',
  async (_, body) => {
    const { result, code } = await scanSource(cappedMap(body) + SCENARIO, FLAGS);
    expect(result).toMatchObject({ reason: expect.stringMatching(/did not finish: the program ended/), leaks: [] });
    expect(JSON.stringify(result.notes ?? [])).not.toMatch(/teardown failed/i);
    expect(code).toBe(3);
  },
);

test('Ctrl+C during the experiments convicts nothing', async () => {
  const port = await freePort();
  // It holds the experiment up until the test has had the time to press.
  const wait = "console.error('lied to'); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);";
  const server = `${cappedMap(wait)}
    import http from 'node:http';
    let served = 0;
    http.createServer((_, response) => response.end(work(served++))).listen(${port}, '127.0.0.1');`;
  const args = ['run', '--request', `http://127.0.0.1:${port}/`, ...FLAGS, '--format', 'json'];
  const cwd = tempProject({ 'server.mjs': server });
  const { child, done, printed } = startCli([...args, '--', process.execPath, 'server.mjs'], { cwd });
  await printed(/lied to/);
  child.kill('SIGINT');
  expect(resultsOf(await done)).toMatchObject([
    { verdict: 'inconclusive', reason: expect.stringContaining('it was interrupted'), leaks: [] },
  ]);
});

matrixTest('what only timers of its own keep is not said to outlast a day', async () => {
  const source = `import { Duplex } from 'node:stream';
    import net from 'node:net';
    export default () => {
      const idle = Object.assign(new Duplex(), { rows: new Array(200).fill(0), _onTimeout() {} });
      net.Socket.prototype.setTimeout.call(idle, 300_000);
    };`;
  const { result } = await scanSource(source, FLAGS);
  expect(result.leaks).toMatchObject([{ tried: expect.stringMatching(/^Timers lead to it that were not fired/) }]);
});

matrixTest('a program that cannot be rolled back stays sealed, and the report says so', async () => {
  const source = `import fs from 'node:fs';
    const pages = new Map();
    export default {
      run(_, i) {
        for (const [key, { at }] of pages) if (Date.now() - at > 60_000) pages.delete(key); else break;
        pages.set(i, { at: Date.now(), stream: new ReadableStream() });
      },
      teardown() {
        fs.writeFileSync('count', String(pages.size));
        console.log('wrote', pages.size);
      },
    };`;
  const cwd = tempProject({ 'a.scenario.mjs': source });
  const { result } = await scanJson(FLAGS, { cwd });
  expect(result).toMatchObject({
    verdict: 'clean',
    notes: expect.arrayContaining([expect.stringContaining('stayed sealed')]),
  });
  expect(fs.existsSync(path.join(cwd, 'count'))).toBe(false);
});
