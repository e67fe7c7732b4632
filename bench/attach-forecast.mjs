// What `leakhound attach` says that a snapshot will cost a process, beside what it then does cost. The process is
// one that this script starts, with its inspector on loopback.
//   node bench/attach-forecast.mjs [MEGABYTES…]
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';

const TARGET = `
  const orders = [];
  while (orders.length % 1000 || (gc(), process.memoryUsage().heapUsed) < process.argv[1] * 1e6) {
    for (let i = 0; i < 20000; i++) orders.push({ id: 'order-' + orders.length, lines: [{ price: i / 3 }] });
  }
  const before = process.memoryUsage.rss();
  let last = performance.now(), pause = 0;
  setInterval(() => { pause = Math.max(pause, performance.now() - last); last = performance.now(); }, 10);
  process.stdin.on('data', () => {
    console.log(JSON.stringify([pause, process.resourceUsage().maxRSS * 1024 - before, orders.length]));
    process.exit();
  });
  console.error('filled');`;

const bin = path.join(import.meta.dirname, '../dist/esm/cli/bin.js');

console.log('| Heap | Pause, forecast | Longest pause | Memory, forecast | Peak memory added |\n|--:|--:|--:|--:|--:|');
for (const megabytes of process.argv.length > 2 ? process.argv.slice(2) : ['10', '50', '200']) {
  const child = spawn(process.execPath, ['--inspect=127.0.0.1:0', '--expose-gc', '-e', TARGET, megabytes]);
  let log = '';
  while (!log.includes('filled')) log += (await once(child.stderr, 'data'))[0];
  const [url] = /ws:\S+/.exec(log);
  const { stderr } = spawnSync(process.execPath, [bin, 'attach', url, '--duration', '2s'], { encoding: 'utf8' });
  const [, heap, pause, memory] = /heap of (.+?)\. .* for (.+?), and to need (.+?) more/.exec(stderr);
  child.stdin.write('\n');
  const [pauseMs, bytes] = JSON.parse((await once(child.stdout, 'data'))[0]);
  console.log(`| ${heap} | ${pause} | ${(pauseMs / 1000).toFixed(1)} s | ${memory} | ${Math.round(bytes / 1e6)} MB |`);
}
