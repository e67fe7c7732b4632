import { loadAndIndex } from '../src/graph/load-graph.js';
import { InputError } from '../src/portable/errors.js';
import { parseCount } from '../src/portable/quantities.js';
import { printableLines } from '../src/report/printable.js';
import { formatJson } from '../src/report/rendering.js';
import { DEFAULT_TOP } from '../src/result/heap-report.js';
import { defineCommand } from './command.js';
import { countFlag, listFlag, textFlag } from './flags.js';
import type { Invocation } from './invocation.js';
import { inputOf, nameOf, readingProgress } from './snapshot-input.js';

async function runMemlab(analysis: string, snapshot: string, invocation: Invocation): Promise<number> {
  if (invocation.wants('json') || invocation.wants('html')) {
    throw new InputError('BAD_USAGE', "memlab's analyses print only text.");
  }
  const { runMemlabAnalysis } = await import('../src/memlab/run-memlab.js');
  invocation.terminal.progress(`Running memlab's ${analysis}`);
  const output = await runMemlabAnalysis(analysis, inputOf(snapshot), invocation.settings.root);
  await invocation.emit(() => `${printableLines(output.trim() || 'memlab found nothing.').join('\n')}\n`);
  return 0;
}

export default defineCommand({
  usage: 'analyze <snapshot>',
  summary: 'Show what holds the memory in one heap snapshot',
  examples: [
    ['analyze app.heapsnapshot', 'List classes, holders, collections, duplicated strings and cycles'],
    ['analyze app.heapsnapshot --class Cart', 'Say why the instances of Cart are alive'],
    ['analyze - < app.heapsnapshot.gz', 'Read standard input'],
  ],
  givesVerdict: false,
  flags: (parser) =>
    parser
      .positional('snapshot', { describe: 'A file, or - for standard input', type: 'string', demandOption: true })
      // Without this, yargs takes a lone dash for a flag.
      .nargs('snapshot', 1)
      .options({
        class: listFlag('Say why the instances of this class are alive. Repeatable'),
        id: listFlag('Say why the node with this id is alive. Repeatable'),
        memlab: {
          ...textFlag("Run one of memlab's analyses instead, such as object-size. Needs memlab"),
          conflicts: ['class', 'id', 'top'],
        },
        top: countFlag('--top', `The length of each list (default: ${DEFAULT_TOP})`),
      }),
  async run(flags, invocation) {
    const { terminal, settings } = invocation;
    if (flags.memlab !== undefined) return runMemlab(flags.memlab, flags.snapshot, invocation);
    const ids = flags.id?.map((id) => parseCount(id.replace(/^@/, ''), '--id', 0));
    const top = flags.top ?? DEFAULT_TOP;
    const onProgress = readingProgress(terminal, flags.snapshot);
    // The rest of the code loads while the second thread reads its part of the file.
    const [{ graph, indexed }, { summarizeHeap }, { formatAnalysis }, { Sources }] = await Promise.all([
      loadAndIndex(inputOf(flags.snapshot), { onProgress }),
      import('../src/analysis/summary/heap-summary.js'),
      import('../src/report/analysis-text.js'),
      import('../src/sources/sources.js'),
    ]);
    const summary = await summarizeHeap(graph, new Sources(settings.root), {
      name: nameOf(flags.snapshot),
      top,
      classNames: flags.class,
      ids,
      showStrings: flags.showStrings,
      withStartUp: flags.verbose > 0,
      internals: flags.verbose > 1,
      indexed,
      onPhase: (phase) => terminal.progress(phase),
    });
    await invocation.emit(async (format, options) => {
      if (format === 'html')
        return (await import('../src/report/html/analysis-page.js')).formatAnalysisHtml(summary, options);
      return format === 'json' ? formatJson(summary) : formatAnalysis(summary, { ...options, top });
    });
    return 0;
  },
});
