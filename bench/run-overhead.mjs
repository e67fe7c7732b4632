// What `leakhound run` costs a server. The same server runs twice, bare and watched, and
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
/** Each collection costs a fixed amount of recompiling, so a shorter watch loses a larger share. */
const DURATION = process.env.DURATION ?? '2min';
/** Two processes of one server can differ by a tenth, as V8 happens to compile them. */
const STARTS = Number(process.env.STARTS ?? 3);
/** Short, since a shared machine's speed changes from one second to the next. autocannon stops at a sample. */
const BURST = { duration: 0.23, sampleInt: 250, connections: 10 };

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
  const began = performance.now();
  const { requests } = await autocannon({ url, pipelining, ...BURST });
  return { requests: requests.total, seconds: (performance.now() - began) / 1000 };
}

async function compare(kind) {
  const script = [path.join(folder, 'server.mjs'), kind];
  const bare = await start(script);
  const watched = await start([bin, 'run', '-v', '--duration', DURATION, '--', process.execPath, ...script]);
  const pipelining = kind === 'pipelined' ? 10 : 1;
  const pairs = [];
  const phase = () => watched.log.match(/: [a-z ]+ at /g)?.at(-1);
  while (watched.child.exitCode === null) {
    const before = phase();
    const pair = [await burst(bare, pipelining), await burst(watched, pipelining).catch(() => undefined)];
    const isWatching = before === phase() && /measuring|confirming/.test(before) && watched.child.exitCode === null;
    if (pair[1] && isWatching) pairs.push(pair);
  }
  bare.child.kill();
  return pairs;
}

const rate = ({ requests, seconds }) => requests / seconds;
const percent = (ratio) => `${ratio < 1 ? '−' : '+'}${Math.abs((ratio - 1) * 100).toFixed(1)}%`;

const total = (bursts) => ({
  requests: bursts.reduce((sum, { requests }) => sum + requests, 0),
  seconds: bursts.reduce((sum, { seconds }) => sum + seconds, 0),
});
const sides = (pairs) => [0, 1].map((side) => total(pairs.map((pair) => pair[side])));
const change = ([bare, watched]) => rate(watched) / rate(bare);

console.log('| Server | Requests/s, bare | Under `run` | Worst and best start | Pairs |');
console.log('|---|--:|--:|--:|--:|');
for (const kind of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SERVERS)) {
  const starts = [];
  for (let count = 0; count < STARTS; count++) starts.push(await compare(kind));
  const pairs = starts.flat();
  const byStart = starts.map((ofStart) => change(sides(ofStart)));
  const cells = [
    SERVERS[kind],
    Math.round(rate(sides(pairs)[0])).toLocaleString('en'),
    percent(change(sides(pairs))),
    `${percent(Math.min(...byStart))}, ${percent(Math.max(...byStart))}`,
    pairs.length,
  ];
  console.log(`| ${cells.join(' | ')} |`);
}
