// A verdict on a large heap, beside one v8.writeHeapSnapshot of that heap. Linux only, for the peak memory.
// Times leave out the server's own start. Memory is set beside that of the bare server under the same requests.
//   node bench/large-heap.mjs [MB…]
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';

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

console.log('| Heap | Work | Time | Of a snapshot | Snapshots | Peak memory | Of the bare server |');
console.log('|--:|---|--:|--:|--:|--:|--:|');
for (const HEAP_MB of process.argv.length > 2 ? process.argv.slice(2) : ['150', '500']) {
  const one = snapshot(HEAP_MB);
  const runs = [verdict({ HEAP_MB }), verdict({ HEAP_MB, LEAK: '1' })];
  const base = await bare(HEAP_MB, runs[0].result.iterations);
  const row = (work, { ms, peak }, count) =>
    console.log(
      `| ${HEAP_MB} MB | ${work} | ${seconds(ms)} | ${(ms / one.ms).toFixed(2)}× | ${count} | ${megabytes(peak)} | ${(peak / base.peak).toFixed(2)}× |`,
    );
  row('`v8.writeHeapSnapshot`', one, 1);
  for (const run of runs) {
    const { verdict, leaks, memory } = run.result;
    const holder = leaks.length > 0 ? `, held by \`${leaks[0].holders[0]?.steps[0].text}\`` : '';
    row(`\`run\`: ${verdict}${holder}`, run, memory.filter((sample) => sample.snapshot).length);
  }
}
