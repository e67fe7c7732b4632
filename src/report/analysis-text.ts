import { groupBy } from '../portable/group-by.js';
import { formatAmount, formatBytes, formatCount } from '../portable/quantities.js';
import type { ClassSummary, DuplicateString, HeapSummary, WhyAlive } from '../result/heap-report.js';
import type { Holder } from '../result/result.js';
import { cycleText } from './path-rows.js';
import { printable } from './printable.js';
import { colorsFor, type FormatOptions, labelled, leakBody } from './text-leak.js';
import { classLabel, tableName as name, textTable } from './text-table.js';
import { formatLocation } from './wording.js';

export interface AnalysisTextOptions extends FormatOptions {
  /** How many classes to list. */
  top: number;
}

const times = (className: string, count: number) => name(className) + (count > 1 ? ` × ${formatCount(count)}` : '');
const quoted = (text: string) => `"${name(text)}"`;

function classTable(classes: ClassSummary[], options: AnalysisTextOptions): string[] {
  const rows = classes
    .filter(({ internal }) => !internal || options.verbosity)
    .slice(0, options.top)
    .map((each) => [
      formatBytes(each.retainedBytes),
      formatBytes(each.selfBytes),
      formatCount(each.count),
      classLabel(each.name, each.location, options),
    ]);
  return textTable(['retained', 'self', 'count', 'class'], rows, options);
}

/** Merges strings that have the same holder when their text is hidden, since their rows would look the same. */
export function foldUnshown(duplicates: DuplicateString[]): (DuplicateString & { strings: number })[] {
  const groups = groupBy(duplicates, ({ id, text, holder }) => (text === undefined && holder ? holder.text : id));
  return Array.from(groups.values(), (group) => ({
    ...group[0],
    strings: group.length,
    count: group.reduce((total, { count }) => total + count, 0),
    wastedBytes: group.reduce((total, { wastedBytes }) => total + wastedBytes, 0),
  })).sort((a, b) => b.wastedBytes - a.wastedBytes);
}

/** Formats the output of `analyze`. With `--class` or `--id`, it shows only the answers. */
export function formatAnalysis(summary: HeapSummary, options: AnalysisTextOptions): string {
  const { bold, dim } = colorsFor(options);
  const entry = (bytes: number, title: string, id: number, holder?: Holder, details: [string, string][] = []) => {
    const lines = [...details, ...(holder ? [['held by', holder.text]] : [])].filter(([, text]) => text !== '');
    return [
      `   ${formatBytes(bytes).padStart(8)}  ${title}  ${dim(`@${id}`)}`,
      ...lines.flatMap(([label, text]) =>
        labelled(label, [printable(text)], options).map((line) => `          ${line}`),
      ),
    ];
  };
  const sections: [string, string[]][] = [
    ['Classes by retained size', classTable(summary.classes, options)],
    [
      'Biggest holders',
      summary.holders.flatMap(({ retainedBytes, className, count, id, holder, contents }) => {
        const held = contents.map((part) => `${times(part.className, part.count)} (${formatBytes(part.bytes)})`);
        return entry(retainedBytes, times(className, count), id, holder, [['holds', held.join(', ')]]);
      }),
    ],
    [
      'Largest collections',
      summary.collections.flatMap(({ storeBytes, className, entries, retainedBytes, id, holder }) => {
        const size = entries > 0 ? `with ${formatAmount(entries, 'entry', 'entries')}` : 'of numbers or empty slots';
        return entry(storeBytes, `${name(className)} ${size}, retains ${formatBytes(retainedBytes)}`, id, holder);
      }),
    ],
    [
      'Duplicated strings',
      foldUnshown(summary.duplicateStrings).flatMap(({ wastedBytes, count, length, text, id, holder, strings }) => {
        if (strings > 1) return entry(wastedBytes, `${formatCount(count)} copies of ${strings} strings`, id, holder);
        const what = length === undefined ? 'long string' : `string of ${formatAmount(length, 'character')}`;
        const copies = length === undefined ? 'probable copies' : 'copies';
        const title = `${formatCount(count)} ${copies} of ${text === undefined ? `a ${what}` : quoted(text)}`;
        return entry(wastedBytes, title, id, holder);
      }),
    ],
    [
      'Retained cycles',
      summary.cycles.flatMap(({ retainedBytes, className, count, objects, cycle, id, holder }) => {
        const title = `${name(className)}: ${formatAmount(objects, 'object')} in ${formatAmount(count, 'cycle')}`;
        return entry(retainedBytes, title, id, holder, [['cycle', cycleText(cycle)]]);
      }),
    ],
    [
      'Detached DOM trees',
      summary.detachedTrees.flatMap(({ retainedBytes, className, count, domNodes, id, holder }) =>
        entry(retainedBytes, `${times(className, count)}, ${formatAmount(domNodes, 'DOM node')}`, id, holder),
      ),
    ],
  ];
  const totals = `${formatBytes(summary.bytes)} in ${formatAmount(summary.nodes, 'node')} and ${formatAmount(summary.edges, 'edge')}`;
  const hidesStrings = summary.duplicateStrings.some(({ text }) => text === undefined);
  const blocks = summary.answers?.map((answer) => answerLines(answer, options)) ?? [
    ...sections.filter(([, lines]) => lines.length > 0).map(([title, lines]) => [bold(title), ...lines]),
    [
      dim(
        `--class NAME or --id N shows every holder.${hidesStrings ? ' --show-strings shows what the strings say.' : ''}`,
      ),
    ],
  ];
  return `${[[`${bold(printable(summary.name))}  ${totals}`], ...blocks].map((lines) => lines.join('\n')).join('\n\n')}\n`;
}

function answerLines(answer: WhyAlive, options: FormatOptions): string[] {
  const { className, location, id, text, count, retainedBytes: bytes, holders, cycle, createdAt } = answer;
  const subject = id === undefined ? `${name(className)} × ${formatCount(count)}` : `${name(className)} @${id}`;
  const defined = location ? [colorsFor(options).cyan(printable(formatLocation(location)))] : [];
  const unheld = holders.length === 0 ? ['nothing: no retaining path leads here from the roots of the heap'] : [];
  return [
    `${colorsFor(options).bold(subject)}, retains ${formatBytes(bytes)}`,
    ...labelled('defined', defined, options),
    ...labelled('text', text === undefined ? [] : [quoted(text)], options),
    ...labelled('held by', unheld, options),
    ...leakBody(
      { kind: 'retained', fingerprint: '', title: className, count, bytes, holders, cycle, createdAt },
      options,
    ).filter((line) => !/^\s+\S*fingerprint\b/.test(line)),
  ];
}
