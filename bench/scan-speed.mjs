// The time of a scan beside that of another build of leakhound, in turn on each scenario, with default settings.
// A scenario whose text reads VARIANT is scanned as `leaky` and as `fixed`. Its time is the median of RUNS (3).
//   node bench/scan-speed.mjs OTHER_BIN SCENARIO…
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { median } from './median.mjs';

const [other, ...files] = process.argv.slice(2);
if (files.length === 0) {
  console.error('usage: node bench/scan-speed.mjs OTHER_BIN SCENARIO…');
  process.exit(2);
}
const RUNS = Number(process.env.RUNS ?? 3);
const bins = [path.join(import.meta.dirname, '../dist/esm/cli/bin.js'), path.resolve(other)];

function scan(bin, file, VARIANT) {
  const began = performance.now();
  const { status } = spawnSync(process.execPath, [bin, 'scan', file], { env: { ...process.env, VARIANT } });
  return { status, seconds: (performance.now() - began) / 1000 };
}

const describe = ({ status, seconds }) => `${seconds.toFixed(1)} s (exit ${status})`;

const rows = [];
for (const file of files) {
  for (const variant of fs.readFileSync(file, 'utf8').includes('VARIANT') ? ['leaky', 'fixed'] : ['']) {
    const runs = Array.from({ length: RUNS }, () => bins.map((bin) => scan(bin, file, variant)));
    const sides = bins.map((_, side) => runs.map((run) => run[side]));
    const row = sides.map((side) => ({ status: side[0].status, seconds: median(side.map(({ seconds }) => seconds)) }));
    rows.push(row);
    console.error(file, variant, sides.map((side) => side.map(describe).join(', ')).join(' against '));
  }
}

console.log('| Scans | Count | Median | The other | Ratio |');
console.log('|---|--:|--:|--:|--:|');
for (const [name, chosen] of [
  ['All', rows],
  ['Clean', rows.filter(([{ status }]) => status === 0)],
  ['Leaking', rows.filter(([{ status }]) => status === 1)],
]) {
  const [ours, theirs] = [0, 1].map((side) => median(chosen.map((row) => row[side].seconds)));
  console.log(
    `| ${name} | ${chosen.length} | ${ours.toFixed(1)} s | ${theirs.toFixed(1)} s | ${(ours / theirs).toFixed(2)}× |`,
  );
}
