// What the benchmarks of the snapshot engine share: their files, and a measured run of a whole process.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { installPeers, peersFolder } from '../test/peers/install.mjs';
import { median } from './median.mjs';

const SHAPES = ['chat', 'pages', 'tangle'];
const LARGE_HEAP = '--max-old-space-size=16000';
// Runs in each thread, and the first thread's figure is that of the process.
const REPORT_PEAK = `data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))`;

const { values: flags, positionals } = parseArgs({
  options: { only: { type: 'boolean' }, rounds: { type: 'string', default: '3' } },
  allowPositionals: true,
});
export const givenFiles = positionals;

export const analyze = (...args) => [path.join(import.meta.dirname, '../dist/esm/cli/bin.js'), 'analyze', ...args];

export function peer(name, ...args) {
  installPeers();
  return [LARGE_HEAP, path.join(peersFolder, 'peer-classes.mjs'), name, ...args];
}

let folder;

/** Writes a snapshot, which is removed when this process ends. */
export function writeHeap(shape, scale) {
  if (!folder) {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'leakhound-bench-'));
    process.on('exit', () => fs.rmSync(folder, { recursive: true }));
  }
  const file = path.join(folder, `${shape}.${scale}.heapsnapshot`);
  execFileSync(process.execPath, [LARGE_HEAP, path.join(import.meta.dirname, 'write-heap.mjs'), shape, scale, file]);
  return file;
}

/** One file of each shape, and those named on the command line. With `--only`, just those. */
export function benchFiles() {
  return [...(flags.only ? [] : SHAPES.map((shape) => writeHeap(shape, 1))), ...givenFiles];
}

export const nameOf = (file) => path.basename(file).split('.')[0];

export function run(args) {
  const started = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, ['--import', REPORT_PEAK, ...args], {
    encoding: 'utf8',
    maxBuffer: 1e9,
  });
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0) throw new Error(`${args.join(' ')} failed:\n${stderr}`);
  return { seconds, megabytes: (Number([...stderr.matchAll(/^peak (\d+)$/gm)].at(-1)[1]) * 1024) / 1e6, stdout };
}

/** Medians. The commands take turns, so that a change in the machine's load meets them all. */
export function measure(commands) {
  const results = Array.from({ length: Number(flags.rounds) }, () => commands.map(run));
  return commands.map((_, at) => ({
    seconds: median(results.map((round) => round[at].seconds)),
    megabytes: median(results.map((round) => round[at].megabytes)),
    stdout: results[0][at].stdout,
  }));
}

export const cell = ({ seconds, megabytes }) =>
  `${seconds.toFixed(2)} s, ${Math.round(megabytes).toLocaleString('en')} MB`;
export const printRow = (...cells) => console.log(`| ${cells.join(' | ')} |`);

export function printHead(...headings) {
  console.log(`Node ${process.versions.node}, ${os.availableParallelism()} cores of ${os.cpus()[0].model}\n`);
  printRow(...headings);
  console.log(`|---|${'--:|'.repeat(headings.length - 1)}`);
}

/** `122 MB, 1.5 M nodes`, from the first line that `analyze` prints. */
export function describeFile(file, stdout) {
  const nodes = Number(/ in ([\d,]+) nodes/.exec(stdout)[1].replaceAll(',', ''));
  return `${Math.round(fs.statSync(file).size / 1e6).toLocaleString('en')} MB, ${(nodes / 1e6).toFixed(1)} M nodes`;
}
