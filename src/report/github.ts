import type { Report, Result } from '../result/result.js';
import type { SourceLocation } from '../runtime/sources/frame.js';
import { inRepository, leakLocation, resultLocation } from './leak-location.js';
import { printable, printableLines } from './printable.js';
import type { RenderOptions } from './rendering.js';
import { leakBody } from './text-leak.js';
import { leakHeadline, leakName, reportTally, staleLines, VERDICT_MARKS } from './wording.js';

const escapeData = (text: string) => text.replace(/[%\r\n]/g, encodeURIComponent);
const escapeProperty = (text: string) => printable(text).replace(/[%:,]/g, encodeURIComponent);

/** One workflow command. Its lines must already be printable. */
function command(level: 'error' | 'warning' | 'notice', title: string, lines: string[], at?: SourceLocation): string {
  const place = at ? [`file=${escapeProperty(at.file)}`, `line=${Math.max(1, at.line)}`] : [];
  if (at && at.line > 0 && at.column > 0) place.push(`col=${at.column}`);
  return `::${level} ${[...place, `title=${escapeProperty(title)}`].join(',')}::${escapeData(lines.join('\n'))}`;
}

function annotations(result: Result, { repositoryPath }: RenderOptions): string[] {
  const fromTop = (at?: SourceLocation) => at && { ...at, file: inRepository(at.file, repositoryPath) };
  const commands = result.leaks.map((leak) => {
    const lines = [printable(leakHeadline(leak, result)), ...leakBody(leak)];
    return command('error', `Leak of ${leakName(leak)} in ${result.name}`, lines, fromTop(leakLocation(leak, result)));
  });
  if (result.verdict !== 'clean' && (result.verdict !== 'leaking' || commands.length === 0)) {
    const lines = printableLines(result.reason ?? result.verdict);
    commands.push(command('error', `${result.name}: ${result.verdict}`, lines, fromTop(resultLocation(result))));
  }
  if (result.ignored.length > 0) {
    const lines = result.ignored.map((leak) =>
      printable(`${leakHeadline(leak, result)}: ${leak.ignoredBecause ?? 'ignored'}`),
    );
    commands.push(command('notice', `Ignored leaks in ${result.name}`, lines));
  }
  return commands;
}

/** Annotations for GitHub Actions, and a last line for the log. */
export function formatGithub(report: Report, options: RenderOptions): string {
  const stale = staleLines(report).map(printable);
  return [
    ...report.results.flatMap((result) => annotations(result, options)),
    ...(stale.length > 0 ? [command('warning', 'Stale baseline', stale)] : []),
    `${VERDICT_MARKS[report.verdict]} ${reportTally(report)}\n`,
  ].join('\n');
}
