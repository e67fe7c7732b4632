// Compares the classes that a program declares, as `analyze`, the DevTools engine and memlab see them.
//   node bench/snapshot-agreement.mjs [--only] [FILE…]
import { analyze, benchFiles, nameOf, peer, printHead, printRow, run } from './snapshot-runs.mjs';

const files = benchFiles();
printHead('Heap and class', 'Count', "DevTools' count", 'Retained bytes', 'Against DevTools', 'Against memlab');
for (const file of files) {
  const commands = [analyze(file, '--format', 'json'), peer('devtools', file), peer('memlab', file)];
  const [own, devtools, memlab] = commands.map((command) => JSON.parse(run(command).stdout));
  for (const { name, location, count, retainedBytes } of own.classes) {
    if (!location || location.file.startsWith('node:') || retainedBytes < own.bytes / 100) continue;
    // The peers' figures are by name.
    if (own.classes.filter((other) => other.name === name).length > 1) continue;
    printRow(
      `${nameOf(file)}: ${name}`,
      ...[count, devtools[name].count, retainedBytes].map((figure) => figure.toLocaleString('en')),
      ...[devtools, memlab].map((other) => `${((retainedBytes / other[name].retainedBytes - 1) * 100).toFixed(2)}%`),
    );
  }
}
