// What `leakhound run` costs a server between snapshots. The same server runs twice, bare and watched, and
// autocannon loads them in turn, on loopback. Bursts in the warm-up, or that a snapshot falls into, are dropped.
//   node bench/run-overhead.mjs [express] [fastify] [timers] [pipelined]
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';

const SERVERS = {
  express: 'Express',
  fastify: 'Fastify',
  timers: 'Fastify, with a timeout and 10 awaits a request',
  pipelined: 'Fastify, 10 requests pipelined on each connection',
};
const DURATION = '45s';
/** Two processes of one server can differ by a tenth, as V8 happens to compile them. */
const STARTS = 3;
const BURST = { duration: 1, connections: 10 };

const folder = path.join(import.meta.dirname, 'load');
if (!fs.existsSync(path.join(folder, 'node_modules'))) {
  execFileSync('npm', ['ci', '--ignore-scripts'], { cwd: folder, stdio: ['ignore', 2, 2] });
}
const autocannon = createRequire(path.join(folder, 'package.json'))('autocannon');
const bin = path.join(import.meta.dirname, '../dist/esm/cli/bin.js');

const children = [];
process.on('exit', () => children.map((child) => child.kill()));

async function start(args) {
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  children.push(child);
  const server = { child, log: '', ended: once(child, 'exit') };
  child.stderr.on('data', (text) => {
    server.log += text;
  });
  while (!/port \d+\n/.test(server.log)) await once(child.stderr, 'data');
  server.url = `http://127.0.0.1:${/port (\d+)/.exec(server.log)[1]}/`;
  return server;
}

async function burst({ url }, pipelining) {
  const cpu = async () => (await (await fetch(`${url}cpu`)).json()).microseconds;
  const before = await cpu();
  const { requests, duration } = await autocannon({ url, pipelining, ...BURST });
  return { requests: requests.total, seconds: duration, microseconds: (await cpu()) - before };
}

async function compare(kind) {
  const script = [path.join(folder, 'server.mjs'), kind];
  const bare = await start(script);
  const watched = await start([bin, 'run', '-v', '--duration', DURATION, '--', process.execPath, ...script]);
  const pipelining = kind === 'pipelined' ? 10 : 1;
  const pairs = [];
  while (watched.child.exitCode === null) {
    const { log } = watched;
    const pair = [await burst(bare, pipelining), await burst(watched, pipelining).catch(() => undefined)];
    if (pair[1] && log === watched.log && /(measuring|confirming)\n$/.test(log)) pairs.push(pair);
  }
  bare.child.kill();
  return pairs;
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const rate = ({ requests, seconds }) => requests / seconds;
const cost = ({ requests, microseconds }) => microseconds / requests;
const percent = (ratio) => `${ratio < 1 ? '−' : '+'}${Math.abs((ratio - 1) * 100).toFixed(1)}%`;

console.log(
  '| Server | Requests/s, bare | Under `run` | Throughput | CPU a request | Pairs |\n|---|--:|--:|--:|--:|--:|',
);
for (const kind of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SERVERS)) {
  const pairs = [];
  for (let count = 0; count < STARTS; count++) pairs.push(...(await compare(kind)));
  const rates = [0, 1].map((side) => Math.round(median(pairs.map((pair) => rate(pair[side])))).toLocaleString('en'));
  const changes = [rate, cost].map((figure) => percent(median(pairs.map(([a, b]) => figure(b) / figure(a)))));
  console.log(`| ${[SERVERS[kind], ...rates, ...changes, pairs.length].join(' | ')} |`);
}
