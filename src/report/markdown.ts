import { formatAmount, formatCount, formatDuration } from '../portable/quantities.js';
import type { Report, Result, Verdict } from '../result/result.js';
import { escapeMarkup } from './markup.js';
import { highPeakLines, verdictWord } from './peak-text.js';
import { printable, printableLines } from './printable.js';
import { leftOutLines, ROUTE_HEADINGS, routeRows } from './routes-text.js';
import { sparkline } from './sparkline.js';
import { leakBody } from './text-leak.js';
import { doubtLines, leakFigures, leakHeadline, leakName, reachLines, reportTally, staleLines } from './wording.js';

const MARKS: Record<Verdict, string> = { clean: '✅', leaking: '❌', inconclusive: '⚠️', failed: '💥' };
/** GitHub drops a job summary over 1 MiB. A character takes up to three bytes. */
const MAX_DETAIL_LENGTH = 250_000;

/**
 * Escapes inline text. `:` and `.` are escaped where they would start a link. GitHub finds `@name` and `#12` in the
 * rendered text, where escapes are gone, so a word joiner is inserted after their first character.
 */
function inline(text: string): string {
  return printable(text)
    .replace(/[\\`*_[\]|~#$]|:(?=\/\/)|(?<=www)\./gi, '\\$&')
    .replace(/[&<>]/g, escapeMarkup)
    .replace(/@(?=\w)|#(?=\d)/g, '$&&#8288;');
}

/** Uses `<pre>` because, unlike a code fence, it cannot be closed by anything in the escaped text. */
const preformatted = (lines: string[]) => `<pre>\n${lines.join('\n').replace(/[&<>]/g, escapeMarkup)}\n</pre>`;

function row(result: Result): string {
  const cells = [
    inline(result.name),
    `${MARKS[result.verdict]} ${verdictWord(result)}`,
    formatCount(result.leaks.length) + (result.ignored.length > 0 ? ` (${result.ignored.length} ignored)` : ''),
    result.iterations === undefined ? '' : formatCount(result.iterations),
    result.durationMs === undefined ? '' : formatDuration(result.durationMs),
    sparkline(result.memory ?? []),
  ];
  return `| ${cells.join(' | ')} |`;
}

function details(result: Result): string[] {
  const blocks: string[] = [];
  if (result.reason && (result.verdict === 'failed' || result.verdict === 'inconclusive')) {
    blocks.push(preformatted(printableLines(result.reason)));
  }
  for (const leak of result.leaks) {
    blocks.push(`#### ${inline(leakName(leak))}${leakFigures(leak, result)}`);
    const body = leakBody(leak).map((line) => line.slice(3));
    if (body.length > 0) blocks.push(preformatted(body));
  }
  const rows = routeRows(result.routes ?? []).map((cells) => `| ${cells.map(inline).join(' | ')} |`);
  if (rows.length > 0) blocks.push([`| ${ROUTE_HEADINGS.join(' | ')} |`, '|---|---|--:|---|', ...rows].join('\n'));
  const remarks = [
    ...(result.warnings ?? []).map((warning) => `- **Warning:** ${inline(warning)}`),
    ...[...reachLines(result), ...doubtLines(result), ...leftOutLines(result.routes), ...highPeakLines(result)].map(
      (line) => `- ${inline(line)}`,
    ),
    ...result.ignored.map(
      (leak) => `- Ignored: ${inline(`${leakHeadline(leak, result)} (${leak.ignoredBecause ?? 'no reason given'})`)}`,
    ),
    ...(result.notes ?? []).map((note) => `- Note: ${inline(note)}`),
  ];
  if (remarks.length > 0) blocks.push(remarks.join('\n'));
  return blocks.length > 0 ? [`### ${MARKS[result.verdict]} ${inline(result.name)}`, ...blocks] : [];
}

/** Formats a report for a job summary or a comment on a pull request. */
export function formatMarkdown(report: Report): string {
  const blocks = [`## ${MARKS[report.verdict]} leakhound: ${reportTally(report)}`];
  const head = ['| Name | Verdict | Leaks | Iterations | Time | Memory |', '|---|---|--:|--:|--:|---|'];
  if (report.results.length > 0) blocks.push([...head, ...report.results.map(row)].join('\n'));
  let length = 0;
  const sections = report.results.map((result) => details(result).join('\n\n')).filter(Boolean);
  const shown = sections.filter((section) => {
    length += section.length;
    return length <= MAX_DETAIL_LENGTH;
  });
  blocks.push(...shown);
  if (shown.length < sections.length) {
    blocks.push(
      `The details of ${formatAmount(sections.length - shown.length, 'more result')} are in the JSON report.`,
    );
  }
  const [staleHeading, ...stale] = staleLines(report);
  if (staleHeading) blocks.push(staleHeading, preformatted(stale.map(printable)));
  return `${blocks.join('\n\n')}\n`;
}
