import { formatAmount, formatBytes } from '../portable/quantities.js';
import type { MemorySample, Report, Result, Verdict } from '../result/result.js';
import { changesLines } from './changes-text.js';
import { highPeakLines } from './peak-text.js';
import { printable, printableLines, shorten, withoutCommands } from './printable.js';
import { leftOutLines, routeTable } from './routes-text.js';
import { sparkline } from './sparkline.js';
import { colorsFor, type FormatOptions, labelled, leakBody, leakTitle } from './text-leak.js';
import { otherDoubts, reportTally, resultOutcome, staleLines, undecidedLines, VERDICT_MARKS } from './wording.js';

export type { FormatOptions };

const VERDICT_COLORS = { clean: 'green', leaking: 'red', inconclusive: 'yellow', failed: 'red' } as const;

function paint(verdict: Verdict, text: string, options: FormatOptions): string {
  return colorsFor(options)[VERDICT_COLORS[verdict]](text);
}

function chartLines(label: string, samples: MemorySample[], options: FormatOptions): string[] {
  const bars = sparkline(samples);
  if (!bars) return [];
  const range = `${formatBytes(samples[0].bytes)} → ${formatBytes(samples[samples.length - 1].bytes)}`;
  return labelled(label, [`${colorsFor(options).cyan(bars)}  ${range}`], options);
}

function memoryLines({ memory = [], leaks, rule }: Result, options: FormatOptions): string[] {
  const native = memory.flatMap(({ iteration, nativeBytes }) =>
    nativeBytes === undefined ? [] : { iteration, bytes: Math.max(0, nativeBytes) },
  );
  const isNative = leaks.some((leak) => leak.perIteration?.nativeBytes || leak.title === 'native memory');
  return [
    ...chartLines('memory', memory, options),
    ...(isNative || rule?.startsWith('native') ? chartLines('native', native, options) : []),
  ];
}

function heading(result: Result, options: FormatOptions): string {
  const { bold } = colorsFor(options);
  const mark = paint(result.verdict, VERDICT_MARKS[result.verdict], options);
  return [
    `${mark} ${bold(printable(result.name))}  ${paint(result.verdict, resultOutcome(result), options)}`,
    ...(result.warnings ?? []).map(
      (warning) => `   ${bold(colorsFor(options).yellow(`warning: ${printable(warning)}`))}`,
    ),
    ...(result.reason ? printableLines(result.reason.trimEnd()).map((line) => `   ${line}`.trimEnd()) : []),
    ...memoryLines(result, options),
    ...labelled('peak', highPeakLines(result).map(printable), options),
    ...[...undecidedLines(result), ...otherDoubts(result).map((doubt) => [doubt])].flatMap((lines) =>
      labelled('undecided', lines.flatMap(printableLines), options),
    ),
    ...labelled('routes', routeTable(result.routes), options),
    ...[...leftOutLines(result.routes), ...(result.notes ?? [])].flatMap((note) =>
      labelled('note', printableLines(note), options),
    ),
    ...(options.verbosity ? labelled('steps', (result.steps ?? []).map(printable), options) : []),
    ...(options.verbosity && result.rule ? labelled('rule', [printable(result.rule)], options) : []),
    ...changesLines(result.changes ?? [], options),
  ].join('\n');
}

function ignoredBlocks(result: Result, options: FormatOptions): string[] {
  return result.ignored.map((leak) => {
    const title = leakTitle(leak, result, options);
    if (options.verbosity) return `\n\n-) ${[title, ...leakBody(leak, options)].join('\n')}`;
    const why = leak.ignoredBecause ? [colorsFor(options).dim(printable(leak.ignoredBecause))] : [];
    return `\n${labelled('ignored', [title, ...why], options).join('\n')}`;
  });
}

/** Truncates at the end of a line where possible, so that no colour code is left open. */
function cut(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  const end = text.lastIndexOf('\n', maxLength - 5);
  return end > 0 ? `${text.slice(0, end)}\n   …` : shorten(text, Math.max(1, maxLength));
}

/** The text report of one result, with no line break at its end. */
export function formatResult(result: Result, options: FormatOptions = {}): string {
  const { maxLength = Number.POSITIVE_INFINITY } = options;
  const rest = (count: number) => (count > 0 ? `\n\n… and ${formatAmount(count, 'more finding')}` : '');
  let text = heading(result, options);
  for (const [index, leak] of result.leaks.entries()) {
    const block = `\n\n${index + 1}) ${[leakTitle(leak, result, options), ...leakBody(leak, options)].join('\n')}`;
    const after = rest(result.leaks.length - index - 1);
    if (text.length + block.length + after.length > maxLength) {
      // Part of the first finding is worth more than none.
      const [shown, tail] = index === 0 ? [text + block, after] : [text, rest(result.leaks.length - index)];
      return cut(cut(shown, maxLength - tail.length) + tail, maxLength);
    }
    text += block;
  }
  const gap = result.leaks.length > 0 && result.ignored.length > 0 && !options.verbosity ? '\n' : '';
  return cut(text + gap + ignoredBlocks(result, options).join(''), maxLength);
}

/** The text report of a whole run. `quiet` leaves out the clean results. */
export function formatText(report: Report, options: FormatOptions & { quiet?: boolean } = {}): string {
  const shown = report.results.filter((result) => !options.quiet || result.verdict !== 'clean');
  if (options.quiet && report.verdict === 'clean') return '';
  const blocks = shown.map((result) => formatResult(result, options));
  const stale = staleLines(report).map(printable);
  if (stale.length > 0) blocks.push(colorsFor(options).yellow(stale.join('\n')));
  if (report.results.length !== 1) {
    blocks.push(paint(report.verdict, `${VERDICT_MARKS[report.verdict]} ${reportTally(report)}`, options));
  }
  return withoutCommands(`${blocks.join('\n\n')}\n`);
}
