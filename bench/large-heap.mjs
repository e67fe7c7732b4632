// A verdict on a large heap, beside one v8.writeHeapSnapshot of that heap. Linux only, for the peak memory.
// Times leave out the server's own start. Memory is set beside that of the bare server under the same requests.
// Each row is the median of RUNS (3) turns, with the least and the greatest ratio of a turn.
//   node bench/large-heap.mjs [MB…]
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { median } from './median.mjs';

const RUNS = Number(process.env.RUNS ?? 3);
const bin = path.join(import.meta.dirname, '../dist/esm/cli/bin.js');
const server = path.join(import.meta.dirname, 'load/large-server.mjs');

const probe = net.createServer().listen(0, '127.0.0.1');
await once(probe, 'listening');
const PORT = probe.address().port;
probe.close();

const figuresIn = (text) => JSON.parse(/figures (.*)/.exec(text)[1]);
const node = (args, env) =>
  spawnSync(process.execPath, args, { env: { ...process.env, PORT, ...env }, encoding: 'utf8', maxBuffer: 1 << 28 });

function snapshot(HEAP_MB) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'large-heap-'));
  const { stdout } = node([server], { HEAP_MB, SNAPSHOT: path.join(folder, 'heap') });
  fs.rmSync(folder, { recursive: true });
  return figuresIn(stdout);
}

function verdict(env) {
  const load = ['--request', `http://127.0.0.1:${PORT}/{i}`];
  const { stdout, stderr } = node([bin, 'run', '-f', 'json', ...load, '--', process.execPath, server], env);
  const { peak, startedAt } = figuresIn(stderr);
  return { peak, ms: Date.now() - startedAt, result: JSON.parse(stdout).results[0] };
}

async function bare(HEAP_MB, requests) {
  const child = spawn(process.execPath, [server], { env: { ...process.env, PORT, HEAP_MB } });
  await once(child.stdout, 'data');
  for (let i = 0; i < requests; i++) await (await fetch(`http://127.0.0.1:${PORT}/${i}`)).arrayBuffer();
  child.kill();
  return figuresIn(String(await once(child.stdout, 'data')));
}

const seconds = (ms) => `${(ms / 1000).toFixed(1)} s`;
const megabytes = (bytes) => `${Math.round(bytes / 1e6).toLocaleString('en')} MB`;
const times = (ratio) => `${ratio.toFixed(2)}×`;

function workOf({ result }) {
  if (!result) return '`v8.writeHeapSnapshot`';
  const holder = result.leaks[0]?.holders[0]?.steps[0].text;
  return `\`run\`: ${result.verdict}${holder ? `, held by \`${holder}\`` : ''}`;
}

console.log('| Heap | Work | Time | Of a snapshot | Snapshots | Peak memory | Of the bare server |');
console.log('|--:|---|--:|--:|--:|--:|--:|');
for (const HEAP_MB of process.argv.length > 2 ? process.argv.slice(2) : ['150', '500']) {
  const turns = Array.from({ length: RUNS }, () => [
    snapshot(HEAP_MB),
    verdict({ HEAP_MB }),
    verdict({ HEAP_MB, LEAK: '1' }),
  ]);
  const base = await bare(HEAP_MB, turns[0][1].result.iterations);
  for (const at of [0, 1, 2]) {
    const runs = turns.map((turn) => turn[at]);
    const ratios = turns.map((turn) => turn[at].ms / turn[0].ms);
    const peak = Math.max(...runs.map((run) => run.peak));
    const cells = [
      `${HEAP_MB} MB`,
      [...new Set(runs.map(workOf))].join(' or '),
      seconds(median(runs.map(({ ms }) => ms))),
      `${times(median(ratios))} (${times(Math.min(...ratios))} to ${times(Math.max(...ratios))})`,
      Math.max(...runs.map(({ result }) => result?.memory.filter((sample) => sample.snapshot).length ?? 1)),
      megabytes(peak),
      times(peak / base.peak),
    ];
    console.log(`| ${cells.join(' | ')} |`);
  }
}
