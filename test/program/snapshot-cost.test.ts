// How few snapshots a verdict takes, and that none is taken which would do harm.
import { spawnSync } from 'node:child_process';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bin, runCli, startCli, startNode, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { lineAt, marked } from '../support/scan.js';
import { freePort, resultsOf } from './programs.js';

/** About 30 MB that stay, and with LEAK a Visit for each request. */
const SERVER = `import http from 'node:http';
globalThis.stock = Array.from({ length: Number(process.env.ITEMS ?? 5200) }, (_, id) => new Array(1250).fill(id));
class Visit { constructor(url) { this.url = url; this.pages = [url]; } }
const visits = new Map();
function remember(url) {
  visits.set(url, new Visit(url));
}
http.createServer(({ url }, response) => {
  remember(url);
  if (!process.env.LEAK) visits.delete(url);
  response.end();
}).listen(process.env.PORT, '127.0.0.1', () => console.log('listening'));`;

/** Two million empty objects, which take 250 MB to count, and a log that is flushed. */
const FLUSHING_SERVER = `import http from 'node:http';
class Item {}
globalThis.stock = Array.from({ length: 200 }, () => Array.from({ length: 10_000 }, () => new Item()));
let log = [];
http.createServer(({ url }, response) => {
  if (log.push(Buffer.alloc(300, url).toString()) === 170) log = [];
  response.end();
}).listen(process.env.PORT, '127.0.0.1');`;

async function setUp(env = {}, server = SERVER) {
  const PORT = await freePort();
  const load = ['-f', 'json', '--request', `http://127.0.0.1:${PORT}/{i}`];
  return { load, options: { cwd: tempProject({ 'main.js': server }), env: { PORT, ...env } } };
}

const snapshotsIn = ({ memory }) => memory.filter(({ snapshot }) => snapshot).length;

function expectAllocatingLine(result, cwd) {
  expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ kind: 'growth' }] });
  expect(snapshotsIn(result)).toBe(0);
  expect(result.leaks[0].createdAt.map((frame) => lineAt(frame, cwd)).join()).toMatch(/Visit|remember/);
}

test('a leak in a large heap is named with no snapshot', async () => {
  const { load, options } = await setUp({ LEAK: '1' });
  const [result] = resultsOf(await runCli(['run', ...load, '--', 'node', 'main.js'], options));
  expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ title: 'Visit' }] });
  expect(result.leaks[0].perIteration.count).toBeCloseTo(1, 1);
  expect([marked(result.leaks[0].holders[0]), snapshotsIn(result)]).toEqual(['visits [*]', 0]);
  expect(lineAt(result.leaks[0].addedAt[0], options.cwd)).toContain('visits.set(');
});

describe('--no-snapshots', () => {
  matrixTest('passes a clean server', async () => {
    const { load, options } = await setUp({ ITEMS: '1' });
    const [result] = resultsOf(await runCli(['run', '--no-snapshots', ...load, '--', 'node', 'main.js'], options));
    expect([result.verdict, snapshotsIn(result)], result.reason).toEqual(['clean', 0]);
  });

  matrixTest('gives attach the line that allocates what stays', async () => {
    const { load, options } = await setUp({ ITEMS: '1', LEAK: '1' });
    const target = startNode(['--inspect=127.0.0.1:0', 'main.js'], options);
    onTestFinished(() => void target.child.kill('SIGKILL'));
    const [url] = await target.printed(/ws:\/\/[\d.:]+\/[\w-]{36}/);
    const [result] = resultsOf(await runCli(['attach', url, '--no-snapshots', ...load], options));
    expectAllocatingLine(result, options.cwd);
  });
});

describe.runIf(process.platform === 'linux')('under a memory limit', () => {
  function runWithin(kilobytes, { load, options: { cwd, env } }) {
    const command = [process.execPath, bin, 'run', ...load, '--', 'node', 'main.js'];
    const script = `ulimit -d ${kilobytes}; exec "$@"`;
    const options = { cwd, env: { ...process.env, ...env }, encoding: 'utf8' };
    return resultsOf(spawnSync('sh', ['-c', script, 'sh', ...command], options))[0];
  }

  matrixTest('a snapshot that would pass it is not taken', async () => {
    const setup = await setUp({ LEAK: '1', ITEMS: '3000' });
    const result = runWithin(600_000, setup);
    expectAllocatingLine(result, setup.options.cwd);
    expect(marked(result.leaks[0].holders[0])).toBe('visits [*]');
    expect(result.notes.join()).toMatch(/needs about \d+ MB of memory, and \d+ MB is available\. None was taken/);
  });

  matrixTest('a cache that expires is undecided while there is no room to see what its entries leave behind', () => {
    const cwd = tempProject({
      'a.scenario.mjs': `globalThis.stock = Array.from({ length: 2e6 }, (_, id) => ({ id }));
      const sessions = new Map();
      setInterval(() => { for (const [id, { at }] of sessions) if (Date.now() - at > 60_000) sessions.delete(id); }, 60_000).unref();
      export default async (_, i) => { await new Promise(setImmediate); sessions.set(i, { at: Date.now() }); };`,
    });
    const script = 'ulimit -d 400000; exec "$0" "$1" scan --iterations 20000 -f json';
    const [result] = resultsOf(spawnSync('sh', ['-c', script, process.execPath, bin], { cwd, encoding: 'utf8' }));
    expect(result.verdict, result.reason).toBe('inconclusive');
    expect(result.undecided[0].why).toContain('too little memory is free');
  });

  matrixTest('nor are the objects counted, which would end the program', async () => {
    const result = runWithin(350_000, await setUp({}, FLUSHING_SERVER));
    expect(result.verdict, result.reason).toBe('clean');
  });
});

test('Ctrl+C does not wait for a snapshot', async () => {
  const cwd = tempProject({
    'a.scenario.mjs': `globalThis.stock = Array.from({ length: 500_000 }, (_, id) => ({ id }));
      console.log('pid', process.pid);
      export default () => {};`,
  });
  const { child, printed, done } = startCli(['scan', '-v', '--iterations', '100', '-f', 'json'], { cwd });
  const [, pid] = await printed(/pid (\d+)/);
  await printed(/taking a snapshot/);
  // A stopped process never finishes it.
  process.kill(Number(pid), 'SIGSTOP');
  child.kill('SIGINT');
  const outcome = await done;
  expect(outcome.code).toBe(130);
  expect(resultsOf(outcome)).toMatchObject([{ verdict: 'inconclusive', notes: [expect.stringMatching(/snapshot/)] }]);
});
