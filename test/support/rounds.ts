import { runCli, runNode } from './cli.js';

/** Runs `globalThis.work(i)` of the modules given as arguments in three rounds, with a snapshot after each. */
export const ROUNDS = `import fs from 'node:fs';
import v8 from 'node:v8';
await import(process.argv[2]);
fs.mkdirSync('snapshots');
for (let i = 1; i <= 300; i++) {
  await work(i);
  if (i % 100 === 0) v8.writeHeapSnapshot('snapshots/' + i + '.heapsnapshot');
}
process.exit();`;

/** What `diff` finds in a project that has `ROUNDS` as rounds.js. */
export async function leaksOfRounds(cwd, entry) {
  const { code, stderr } = await runNode(['rounds.js', entry], { cwd });
  if (code !== 0) throw new Error(stderr);
  return diffRounds(cwd).then(({ leaks }) => leaks);
}

export async function diffRounds(cwd, ...args) {
  return JSON.parse((await runCli(['diff', 'snapshots', '--format', 'json', ...args], { cwd })).stdout).results[0];
}
