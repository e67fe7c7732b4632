// What `leakhound run` costs a server. The same server runs twice, bare and watched, and
// autocannon loads them in turn, on loopback. Bursts in the warm-up, or that a snapshot falls into, are dropped.
//   node bench/run-overhead.mjs [express] [fastify] [timers] [pipelined]
import path from 'node:path';
import { burst, change, folder, percent, rate, sides, start } from './load/bursts.mjs';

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
const bin = path.join(import.meta.dirname, '../dist/esm/cli/bin.js');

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
