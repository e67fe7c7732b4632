// Times all of `analyze` beside the time that memlab and the DevTools engine take just to load the file.
//   node bench/snapshot-speed.mjs [--rounds N] [--only] [FILE…]
import {
  analyze,
  benchFiles,
  cell,
  describeFile,
  measure,
  nameOf,
  peer,
  printHead,
  printRow,
} from './snapshot-runs.mjs';

const files = benchFiles();
printHead('Heap', 'leakhound', 'memlab', 'DevTools', '× memlab', '× DevTools', "Of DevTools' memory");
for (const file of files) {
  const commands = [analyze(file), peer('memlab', file, '--load-only'), peer('devtools', file, '--load-only')];
  const [own, memlab, devtools] = measure(commands);
  printRow(
    `${nameOf(file)}: ${describeFile(file, own.stdout)}`,
    ...[own, memlab, devtools].map(cell),
    ...[memlab, devtools].map(({ seconds }) => (seconds / own.seconds).toFixed(1)),
    `${Math.round((100 * own.megabytes) / devtools.megabytes)}%`,
  );
}
