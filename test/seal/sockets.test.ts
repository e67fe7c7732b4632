import { spawn } from 'node:child_process';
import dgram from 'node:dgram';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import { createRequire } from 'node:module';
import net from 'node:net';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, resultsOf } from '../program/programs.js';
import { runCli, tempProject } from '../support/cli.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { scanSource } from '../support/scan.js';
import { expectBothBounds, expectOnlyTruth, FLAGS, ledger, ledgerScenario } from './ledger.js';

const IOREDIS = pathToFileURL(createRequire(import.meta.url).resolve('ioredis'));

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections?.();
  });
  return server.address().port;
}

async function startRedis() {
  const port = await freePort();
  const server = spawn('redis-server', ['--port', `${port}`, '--bind', '127.0.0.1', '--save', '']);
  onTestFinished(() => void server.kill());
  await once(server, 'spawn');
  const redis = new Redis({ host: '127.0.0.1', port }).on('error', () => {});
  onTestFinished(() => redis.disconnect());
  await redis.set('precious', 'kept');
  return { port, redis };
}

const redisOutlet = (port) => `import Redis from '${IOREDIS}';
  const redis = new Redis({ host: '127.0.0.1', port: ${port} });
  async function tell(text) {
    if (!text.startsWith('time')) await redis.del('precious');
    await redis.multi().rpush('told', text).incr('count').exec();
    if ((await redis.get('precious')) !== 'kept') throw new Error('wrong reply');
  }
  const teardown = () => redis.set('end', 'reached').then(() => redis.quit());`;

async function expectUnharmed(redis) {
  expectOnlyTruth((await redis.lrange('told', 0, -1)).join('\n'));
  expect(await redis.mget('precious', 'end')).toEqual(['kept', 'reached']);
}

matrixTest(
  'a scenario that waits for TCP and HTTP peers in each iteration keeps its verdict, and they hear no lie',
  async () => {
    const heard = { tcp: '', fetch: '', http: '', udp: '' };
    const tcp = await listen(
      net.createServer((socket) =>
        socket.on('error', () => {}).on('data', (data) => socket.write('ok\n', () => (heard.tcp += data))),
      ),
    );
    const web = await listen(
      http.createServer(({ url }, response) => {
        heard[url.split('/')[1]] += url;
        response.end('{"ok":true}');
      }),
    );
    const udp = dgram.createSocket('udp4', (data) => (heard.udp += data));
    await once(udp.bind(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void udp.close());
    const outlet = `import dgram from 'node:dgram';
    import { once } from 'node:events';
    import http from 'node:http';
    import net from 'node:net';
    const [socket, udp] = [net.connect(${tcp}, '127.0.0.1'), dgram.createSocket('udp4')];
    async function tell(text) {
      udp.send(text, ${udp.address().port}, '127.0.0.1');
      socket.write(text + '\\n');
      await once(socket, 'data');
      await (await fetch('http://127.0.0.1:${web}/fetch/' + text)).json();
      const [response] = await once(http.get('http://127.0.0.1:${web}/http/' + text), 'response');
      await once(response.resume(), 'end');
    }
    const teardown = () => [socket.end('the end'), udp.close()];`;
    const { result } = await scanSource(ledgerScenario(outlet), FLAGS);
    expectBothBounds(result);
    for (const [way, text] of Object.entries(heard)) expectOnlyTruth(text, way);
  },
);

matrixTest('HTTP/2 cannot be answered for, so the suspects are undecided', async () => {
  let heard = '';
  const port = await listen(
    http2.createServer(({ url }, response) => {
      heard += url;
      response.end();
    }),
  );
  const outlet = `import { once } from 'node:events';
    import http2 from 'node:http2';
    const session = http2.connect('http://127.0.0.1:${port}');
    const tell = (text) => once(session.request({ ':path': '/' + text }).resume(), 'close');
    const teardown = () => session.close();`;
  const { result, code } = await scanSource(ledgerScenario(outlet), FLAGS);
  expect(result.reason).toMatch(/did not finish: .*a message over HTTP\/2 is held back.*--unsafe-experiments/);
  expect(code).toBe(3);
  expectOnlyTruth(heard);
});

matrixTest('a scenario leaves Redis as its real iterations and its teardown do', async () => {
  const { port, redis } = await startRedis();
  expectBothBounds((await scanSource(ledgerScenario(redisOutlet(port)), FLAGS)).result);
  await expectUnharmed(redis);
});

const SERVER = `import http from 'node:http';
  let served = 0;
  const server = http.createServer((_, response) => work(served++).then(() => response.end('ok')));
  server.listen(process.env.PORT, '127.0.0.1');
  process.once('SIGTERM', async () => {
    await tell('time-' + Date.now() + '-size-' + orders.size);
    await teardown();
    process.exit();
  });`;

test.each([
  ['--request', (url) => ['--request', url]],
  ...inMatrix(['--drive', () => ['--drive', 'load.scenario.mjs']]),
])('run %s tests a server whose every request uses Redis, with no flag and no harm', async (_, load) => {
  const [{ port, redis }, own] = [await startRedis(), await freePort()];
  const url = `http://127.0.0.1:${own}/`;
  const cwd = tempProject({
    'server.mjs': `${ledger(redisOutlet(port))}\n${SERVER}`,
    'load.scenario.mjs': `export default async () => (await fetch('${url}')).text();`,
  });
  const args = ['run', ...load(url), ...FLAGS, '--format', 'json', '--', process.execPath, 'server.mjs'];
  expectBothBounds(resultsOf(await runCli(args, { cwd, env: { PORT: own } }))[0]);
  await expectUnharmed(redis);
});

matrixTest('a daemon that is watched with --fire-timers has its sweeper run under the seal', async () => {
  const outlet = `import fs from 'node:fs';
    const tell = (text) => fs.appendFileSync('told', text + '\\n');`;
  const daemon = `${ledger(outlet).replace('orders.set(i, { i });', '')}
    let count = 0;
    setInterval(() => { for (let left = 4; left > 0; left--) work(count++); }, 5);`;
  const cwd = tempProject({ 'daemon.mjs': daemon });
  const args = ['run', '--duration', '4s', '--fire-timers', '--format', 'json', '--', process.execPath, 'daemon.mjs'];
  expect(resultsOf(await runCli(args, { cwd }))).toMatchObject([{ verdict: 'clean', bounds: [{ kind: 'expiry' }] }]);
  expectOnlyTruth(fs.readFileSync(path.join(cwd, 'told'), 'utf8'));
});

matrixTest.runIf(process.platform !== 'win32').each(['> told', ...inMatrix('| cat > told')])(
  'output that the command sends elsewhere with %s has no lie in it',
  async (redirection) => {
    const port = await freePort();
    const outlet = 'const [tell, teardown] = [console.log, () => {}];';
    const cwd = tempProject({ 'server.mjs': `${ledger(outlet)}\n${SERVER}` });
    const command = ['sh', '-c', `"${process.execPath}" server.mjs ${redirection}`];
    const args = ['run', '--request', `http://127.0.0.1:${port}/`, ...FLAGS, '--format', 'json', '--', ...command];
    expectBothBounds(resultsOf(await runCli(args, { cwd, env: { PORT: port } }))[0]);
    expectOnlyTruth(fs.readFileSync(path.join(cwd, 'told'), 'utf8'));
  },
);
