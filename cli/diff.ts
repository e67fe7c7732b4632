import path from 'node:path';
import { heapOverview } from '../src/analysis/summary/heap-overview.js';
import { loadGraph } from '../src/graph/load-graph.js';
import { seenFrom } from '../src/input/real-path.js';
import { LeakFilter } from '../src/memlab/run-memlab.js';
import { Sources } from '../src/sources/sources.js';
import { diffSnapshots } from '../src/subjects/saved/diff-snapshots.js';
import { findSnapshots } from '../src/subjects/saved/find-snapshots.js';
import { defineCommand } from './command.js';
import { textFlag } from './flags.js';
import { readingProgress } from './snapshot-input.js';

export default defineCommand({
  usage: 'diff <snapshots..>',
  summary: 'Show what leaked across two or more heap snapshots',
  examples: [
    ['diff 1.heapsnapshot 2.heapsnapshot 3.heapsnapshot', 'Judge three snapshots of one process'],
    ['diff before.heapsnapshot after.heapsnapshot', 'Show what was added, and who holds it'],
    ['diff snapshots/', "Take a folder's snapshots in time order, or those of a memlab run"],
  ],
  flags: (parser) =>
    parser
      .positional('snapshots', { describe: 'Files, or one folder', type: 'string', array: true, demandOption: true })
      .options({ 'leak-filter': textFlag('A memlab leak filter, which decides what counts. Needs memlab') }),
  async run(flags, invocation) {
    const { terminal, settings } = invocation;
    const run = await findSnapshots(flags.snapshots);
    const filter = flags.leakFilter === undefined ? undefined : await LeakFilter.open(flags.leakFilter, settings.root);
    const sources = new Sources(settings.root);
    const ends = flags.snapshots.length > 1 ? [run.files[0], run.files[run.files.length - 1]] : flags.snapshots;
    const { result, graph } = await diffSnapshots(run, {
      name: ends
        .map((each) => path.relative(settings.root, seenFrom(process.cwd(), each)).replaceAll(path.sep, '/') || '.')
        .join(' → '),
      sources,
      filter,
      internals: flags.verbose > 1,
      showStrings: flags.showStrings,
      load: (file) => loadGraph(file, { parallel: true, onProgress: readingProgress(terminal, file) }),
      onCompare: () => terminal.progress('Comparing'),
    });
    if (invocation.wants('html')) result.heap = heapOverview(graph, sources, { showStrings: flags.showStrings });
    return invocation.report([result]);
  },
});
