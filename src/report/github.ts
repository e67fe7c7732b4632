import type { SourceLocation } from '../portable/frame.js';
import { formatAmount } from '../portable/quantities.js';
import type { Leak, Report, Result } from '../result/result.js';
import { inRepository, leakLocation, resultLocation } from './leak-location.js';
import { printable, printableLines, withoutCommands } from './printable.js';
import type { RenderOptions } from './rendering.js';
import { leakBody } from './text-leak.js';
import { leakHeadline, leakName, remarkLines, reportTally, staleLines, VERDICT_MARKS } from './wording.js';

/** GitHub shows this many annotations of each level for a step, and silently drops the rest. */
const MAX_ANNOTATIONS = 10;

type Level = 'error' | 'warning' | 'notice';

interface Annotation {
  title: string;
  /** These lines must already have passed through `printable`. */
  lines: string[];
  at?: SourceLocation;
}

const escapeData = (text: string) => text.replace(/[%\r\n]/g, encodeURIComponent);
const escapeProperty = (text: string) => printable(text).replace(/[%:,]/g, encodeURIComponent);

function command(level: Level, { title, lines, at }: Annotation): string {
  const place = at ? [`file=${escapeProperty(at.file)}`, `line=${Math.max(1, at.line)}`] : [];
  if (at && at.line > 0 && at.column > 0) place.push(`col=${at.column}`);
  return `::${level} ${[...place, `title=${escapeProperty(title)}`].join(',')}::${escapeData(lines.join('\n'))}`;
}

/** When there are too many annotations, the last one that GitHub shows lists the rest. */
function commands(level: Level, annotations: Annotation[], noun: string): string[] {
  if (annotations.length <= MAX_ANNOTATIONS) return annotations.map((each) => command(level, each));
  const rest = annotations.slice(MAX_ANNOTATIONS - 1);
  const summary = {
    title: formatAmount(rest.length, `more ${noun}`),
    lines: rest.map(({ title, lines }) => `${printable(title)}: ${lines[0]}`),
  };
  // The annotations after the summary still appear in the log.
  return [...annotations.slice(0, MAX_ANNOTATIONS - 1), summary, ...rest].map((each) => command(level, each));
}

const rateOf = ({ perIteration, perSecond }: Leak): number =>
  perIteration ? perIteration.bytes + (perIteration.nativeBytes ?? 0) : (perSecond?.bytes ?? 0);

/** Lists errors worst first, in the order of the exit codes: failures, leaks by rate, then inconclusive results. */
function errors({ results }: Report, { repositoryPath }: RenderOptions): Annotation[] {
  const fromTop = (at?: SourceLocation) => at && { ...at, file: inRepository(at.file, repositoryPath) };
  const ofVerdict = (result: Result): Annotation => ({
    title: `${result.name}: ${result.verdict}`,
    lines: printableLines(result.reason ?? result.verdict),
    at: fromTop(resultLocation(result)),
  });
  const leaksOf = (some: Result[]) =>
    some
      .flatMap((result) => result.leaks.map((leak) => ({ leak, result })))
      .sort((a, b) => rateOf(b.leak) - rateOf(a.leak) || b.leak.bytes - a.leak.bytes)
      .map(({ leak, result }) => ({
        title: `Leak of ${leakName(leak)} in ${result.name}`,
        lines: [printable(leakHeadline(leak, result)), ...leakBody(leak)],
        at: fromTop(leakLocation(leak, result)),
      }));
  const [failed, leaking, inconclusive] = ['failed', 'leaking', 'inconclusive'].map((verdict) =>
    results.filter((result) => result.verdict === verdict),
  );
  return [
    ...failed.map(ofVerdict),
    ...leaksOf([...failed, ...leaking]),
    ...[...leaking.filter(({ leaks }) => leaks.length === 0), ...inconclusive].map(ofVerdict),
    ...leaksOf(inconclusive),
  ];
}

function notices({ results }: Report): Annotation[] {
  return results
    .filter(({ ignored }) => ignored.length > 0)
    .map((result) => ({
      title: `Ignored leaks in ${result.name}`,
      lines: result.ignored.map((leak) =>
        printable(`${leakHeadline(leak, result)}: ${leak.ignoredBecause ?? 'ignored'}`),
      ),
    }));
}

function warnings(report: Report): Annotation[] {
  const stale = staleLines(report).map(printable);
  return [
    ...(stale.length > 0 ? [{ title: 'Stale baseline', lines: stale }] : []),
    ...report.results.flatMap(({ name, warnings = [] }) =>
      warnings.map((warning) => ({ title: name, lines: printableLines(warning) })),
    ),
  ];
}

/** Remarks go only to the log, because on a passing job they would be noise among the annotations. */
function remarks({ results }: Report): string[] {
  return results.flatMap((result) =>
    remarkLines(result).map((line) =>
      withoutCommands(printable(`${VERDICT_MARKS[result.verdict]} ${result.name}: ${line}`)),
    ),
  );
}

export function formatGithub(report: Report, options: RenderOptions): string {
  return [
    ...commands('error', errors(report, options), 'problem'),
    ...commands('notice', notices(report), 'notice'),
    ...commands('warning', warnings(report), 'warning'),
    ...remarks(report),
    `${VERDICT_MARKS[report.verdict]} ${reportTally(report)}\n`,
  ].join('\n');
}
