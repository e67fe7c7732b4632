// How few snapshots a verdict takes, and that none is taken which would do harm.
import { spawnSync } from 'node:child_process';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bin, runCli, startCli, startNode, tempProject } from '../support/cli.js';
import { lineAt, marked } from '../support/scan.js';
import { freePort, resultsOf } from './programs.js';

/** About 30 MB that stay, and with LEAK a Visit for each request. */
const SERVER = `import http from 'node:http';
globalThis.stock = Array.from({ length: Number(process.env.ITEMS ?? 3000) }, (_, id) => new Array(1250).fill(id));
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

async function setUp(env = {}) {
  const PORT = await freePort();
  const load = ['-f', 'json', '--request', `http://127.0.0.1:${PORT}/{i}`];
  return { load, options: { cwd: tempProject({ 'main.js': SERVER }), env: { PORT, ...env } } };
}

const snapshotsIn = ({ memory }) => memory.filter(({ snapshot }) => snapshot).length;

function expectAllocatingLine(result, cwd) {
  expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ kind: 'growth' }] });
  expect(snapshotsIn(result)).toBe(0);
  expect(result.leaks[0].createdAt.map((frame) => lineAt(frame, cwd)).join()).toMatch(/Visit|remember/);
}

test('a leak in a large heap is named from one snapshot', async () => {
  const { load, options } = await setUp({ LEAK: '1' });
  const [result] = resultsOf(await runCli(['run', ...load, '--', 'node', 'main.js'], options));
  expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ title: 'Visit' }] });
  expect(result.leaks[0].perIteration.count).toBeCloseTo(1, 1);
  expect([marked(result.leaks[0].holders[0]), snapshotsIn(result)]).toEqual(['visits [*]', 1]);
});

describe('--no-snapshots', () => {
  test('passes a clean server', async () => {
    const { load, options } = await setUp({ ITEMS: '1' });
    const [result] = resultsOf(await runCli(['run', '--no-snapshots', ...load, '--', 'node', 'main.js'], options));
    expect([result.verdict, snapshotsIn(result)], result.reason).toEqual(['clean', 0]);
  });

  test('gives attach the line that allocates what stays', async () => {
    const { load, options } = await setUp({ ITEMS: '1', LEAK: '1' });
    const target = startNode(['--inspect=127.0.0.1:0', 'main.js'], options);
    onTestFinished(() => void target.child.kill('SIGKILL'));
    const [url] = await target.printed(/ws:\/\/[\d.:]+\/[\w-]{36}/);
    const [result] = resultsOf(await runCli(['attach', url, '--no-snapshots', ...load], options));
    expectAllocatingLine(result, options.cwd);
  });
});

test.runIf(process.platform === 'linux')('a snapshot that would pass a memory limit is not taken', async () => {
  const { load, options } = await setUp({ LEAK: '1' });
  const command = [process.execPath, bin, 'run', ...load, '--', 'node', 'main.js'];
  const outcome = spawnSync('sh', ['-c', 'ulimit -d 600000; exec "$@"', 'sh', ...command], {
    cwd: options.cwd,
    env: { ...process.env, ...options.env },
    encoding: 'utf8',
  });
  const [result] = resultsOf(outcome);
  expectAllocatingLine(result, options.cwd);
  expect(result.notes.join()).toMatch(/needs about \d+ MB of memory, and \d+ MB is available\. None was taken/);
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
