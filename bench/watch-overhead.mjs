// What `leakhound/watch` costs a server, beside the bare server in the same run. Linux only, for the resident memory.
//   node bench/watch-overhead.mjs [express] [fastify] [start] [pause]
// At rest the server is clean, and its first burst is over. While attributing it leaks, from its start to the finding.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { burst, change, folder, percent, sides, start } from './load/bursts.mjs';
import { median } from './median.mjs';

const STARTS = Number(process.env.STARTS ?? 3);
const SECONDS = Number(process.env.SECONDS ?? 30);
const WARM_UP_SECONDS = 4;
const PORT = process.env.PORT ?? '41873';
const WATCH = ['--import', path.join(import.meta.dirname, '../dist/esm/src/watch/setup.js')];

const residentOf = ({ child }) => /VmRSS:\s*(\d+)/.exec(fs.readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] * 1024;

async function compare(kind, leaks) {
  const script = [path.join(folder, 'server.mjs'), kind];
  const env = leaks ? { LEAK: '1', LEAKHOUND_WATCH_CONFIRM: `${SECONDS - 5}s` } : {};
  const servers = [await start(script, env), await start([...WATCH, ...script], env)];
  const [began, pairs, added] = [performance.now(), [], []];
  const seconds = () => (performance.now() - began) / 1000;
  while (leaks ? !servers[1].log.includes('"leakhound"') && seconds() < 3 * SECONDS : seconds() < SECONDS) {
    const pair = [await burst(servers[0], 1), await burst(servers[1], 1)];
    if (leaks || seconds() > WARM_UP_SECONDS) pairs.push(pair);
    added.push(residentOf(servers[1]) - residentOf(servers[0]));
  }
  for (const { child } of servers) child.kill();
  return { pairs, addedBytes: leaks ? added.at(-1) : median(added) };
}

async function throughput(kind) {
  for (const leaks of [false, true]) {
    const runs = [];
    for (let count = 0; count < STARTS; count++) runs.push(await compare(kind, leaks));
    const changes = runs.map(({ pairs }) => change(sides(pairs)));
    const range = `${percent(Math.min(...changes))} to ${percent(Math.max(...changes))}`;
    const memory = `${(median(runs.map(({ addedBytes }) => addedBytes)) / 1e6).toFixed(1)} MB`;
    console.log(
      `${kind}, ${leaks ? 'attributing' : 'at rest'}: throughput ${percent(median(changes))} (${range}), resident ${memory} more`,
    );
  }
}

function startUp() {
  const time = (flags) => {
    const began = performance.now();
    spawnSync(process.execPath, [...flags, path.join(import.meta.dirname, 'median.mjs')]);
    return performance.now() - began;
  };
  console.log(`start-up: ${median(Array.from({ length: 30 }, () => time(WATCH) - time([]))).toFixed(1)} ms more`);
}

async function longestPause(flags) {
  const args = [...flags, '--import', path.join(folder, 'pauses.mjs'), path.join(folder, 'large-server.mjs')];
  const env = { ...process.env, PORT, HEAP_MB: '1000', LEAK: '1', LEAKHOUND_WATCH_CONFIRM: '10s' };
  const child = spawn(process.execPath, args, { env });
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  await once(child.stdout, 'data');
  const deadline = performance.now() + 1000 * SECONDS;
  for (let i = 0; performance.now() < deadline; i++) await (await fetch(`http://127.0.0.1:${PORT}/${i}`)).arrayBuffer();
  await sleep(100);
  child.kill();
  await once(child, 'close');
  return `${Number(/longest pause (\S+)/.exec(log)[1]).toFixed(0)} ms${log.includes('"leak"') ? ', and the leak was logged' : ''}`;
}

for (const part of process.argv.length > 2 ? process.argv.slice(2) : ['express', 'fastify', 'start', 'pause']) {
  if (part === 'start') startUp();
  else if (part === 'pause')
    console.log(`longest pause in a 1 GB heap: bare ${await longestPause([])}, watched ${await longestPause(WATCH)}`);
  else await throughput(part);
}
