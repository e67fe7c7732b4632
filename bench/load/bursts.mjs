// Loads two servers in turn with short bursts of autocannon, and compares their throughput.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';

/** Short, since a shared machine's speed changes from one second to the next. autocannon stops at a sample. */
const BURST = { duration: 0.23, sampleInt: 250, connections: 10 };

export const folder = import.meta.dirname;
if (!fs.existsSync(path.join(folder, 'node_modules'))) {
  execFileSync('npm', ['ci', '--ignore-scripts'], { cwd: folder, stdio: ['ignore', 2, 2] });
}
const autocannon = createRequire(path.join(folder, 'package.json'))('autocannon');

const children = [];
process.on('exit', () => children.map((child) => child.kill()));

export async function start(args, env = {}) {
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'], env: { ...process.env, ...env } });
  children.push(child);
  const server = { child, log: '', ended: once(child, 'exit') };
  child.stderr.on('data', (text) => {
    server.log += text;
  });
  while (!/port \d+\n/.test(server.log)) await once(child.stderr, 'data');
  server.url = `http://127.0.0.1:${/port (\d+)/.exec(server.log)[1]}/`;
  return server;
}

export async function burst({ url }, pipelining) {
  const began = performance.now();
  const { requests } = await autocannon({ url, pipelining, ...BURST });
  return { requests: requests.total, seconds: (performance.now() - began) / 1000 };
}

export const rate = ({ requests, seconds }) => requests / seconds;
export const percent = (ratio) => `${ratio < 1 ? '−' : '+'}${Math.abs((ratio - 1) * 100).toFixed(1)}%`;

const total = (bursts) => ({
  requests: bursts.reduce((sum, { requests }) => sum + requests, 0),
  seconds: bursts.reduce((sum, { seconds }) => sum + seconds, 0),
});
export const sides = (pairs) => [0, 1].map((side) => total(pairs.map((pair) => pair[side])));
export const change = ([bare, watched]) => rate(watched) / rate(bare);
