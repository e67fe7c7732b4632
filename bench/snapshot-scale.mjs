// Runs `analyze`, under Node's default heap limit, on a file of over 2 GB and on one a tenth its size.
// Writing the large one takes a few minutes and about 10 GB of memory.
//   node bench/snapshot-scale.mjs [--rounds N] [SMALL LARGE]
import { analyze, cell, describeFile, givenFiles, measure, printHead, printRow, writeHeap } from './snapshot-runs.mjs';

const files = givenFiles.length > 0 ? givenFiles : [1.7, 17].map((scale) => writeHeap('chat', scale));
const results = measure(files.map((file) => analyze(file)));
printHead('File', 'Time and peak memory', '× time', '× memory');
for (const [at, result] of results.entries()) {
  const ratios = ['seconds', 'megabytes'].map((figure) => (result[figure] / results[0][figure]).toFixed(1));
  printRow(describeFile(files[at], result.stdout), cell(result), ...ratios);
}
