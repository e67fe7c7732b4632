import { expect, onTestFinished } from 'vitest';
import { runCli, startNode, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { marked } from '../support/scan.js';
import { BRIEF_LOAD, freePort, resultsOf } from './programs.js';

const POOL = {
  'main.js': `import { once } from 'node:events';
    import http from 'node:http';
    import { Worker } from 'node:worker_threads';
    const pool = [0, 1].map(() => new Worker(new URL('render.js', import.meta.url)));
    await Promise.all(pool.map((worker) => once(worker, 'message')));
    let turn = 0;
    http.createServer(({ url }, response) => {
      pool[turn++ % 2].once('message', (page) => response.end(page)).postMessage(url);
    }).listen(process.env.PORT, '127.0.0.1');`,
  'render.js': `import { parentPort } from 'node:worker_threads';
    const pages = new Map();
    parentPort.on('message', (url) => parentPort.postMessage(pages.set(url, { url }).get(url).url)).postMessage('ready');`,
};

matrixTest.each(['run', 'attach'])('%s finds one leak in the two workers of a pool', async (command) => {
  const PORT = await freePort();
  const options = { cwd: tempProject(POOL), env: { PORT } };
  const load = ['-f', 'json', '--request', `http://127.0.0.1:${PORT}/{i}`, ...BRIEF_LOAD];
  let target = ['--', 'node', 'main.js'];
  if (command === 'attach') {
    const server = startNode(['--inspect=127.0.0.1:0', 'main.js'], options);
    onTestFinished(() => void server.child.kill('SIGKILL'));
    target = [(await server.printed(/ws:\/\/[\d.:]+\/[\w-]{36}/))[0]];
  }
  const [result] = resultsOf(await runCli([command, ...load, ...target], options));
  expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ thread: 'render.js' }] });
  expect(marked(result.leaks[0].holders[0])).toBe('pages [*]');
  expect(result.leaks[0].perIteration.count).toBeCloseTo(1, 0);
});

matrixTest('a clean pool is covered, in requests', async () => {
  const PORT = await freePort();
  const cwd = tempProject({ ...POOL, 'render.js': POOL['render.js'].replace('pages.set', 'new Map().set') });
  const load = ['-f', 'json', '--request', `http://127.0.0.1:${PORT}/{i}`, ...BRIEF_LOAD];
  const [result] = resultsOf(await runCli(['run', ...load, '--', 'node', 'main.js'], { cwd, env: { PORT } }));
  expect(result).toMatchObject({ verdict: 'clean', unit: 'request' });
  expect(result.reason).toMatch(/ requests\.\n.* a request.*render\.js × 2/);
});
