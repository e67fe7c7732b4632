import { groupBy } from '../../portable/group-by.js';
import { formatAmount } from '../../portable/quantities.js';
import { parseTestName } from '../../project/test-names.js';
import { printable } from '../../report/printable.js';
import { type FormatOptions, labelled, leakBody, leakTitle } from '../../report/text-leak.js';
import { formatLocation, leakName } from '../../report/wording.js';
import type { Leak, Result } from '../../result/result.js';

export interface Run {
  /** The tests and suites that were checked. */
  tests: Result[];
  /** Findings that belong to no single test. */
  others: Result[];
  notes: string[];
  reportOnly?: boolean;
  /** True when tests passed but leakhound saw none of them. */
  wasAbsent?: boolean;
}

/** How many names to list for each cause. A report file has them all. */
const MAX_NAMES = 5;

/** One leaking line of code, and the results in which it leaked. */
interface Cause {
  leak: Leak;
  results: Result[];
}

/** Most widespread causes come first. The key adds the line, as anonymous functions of one file share a fingerprint. */
function causesOf(results: Result[], list: 'leaks' | 'ignored'): Cause[] {
  const found = results.flatMap((result) => result[list].map((leak) => ({ leak, result })));
  const keyOf = ({ leak }: { leak: Leak }) =>
    [leak.fingerprint, leak.kind !== 'retained' && leak.createdAt?.[0]?.line, leak.ignoredBecause].join(' ');
  return Array.from(groupBy(found, keyOf).values(), (group) => ({
    leak: { ...group[0].leak, count: group.reduce((sum, { leak }) => sum + leak.count, 0) },
    results: [...new Set(group.map(({ result }) => result))],
  })).sort((a, b) => b.results.length - a.results.length);
}

function nameLines(label: string, names: string[], options: FormatOptions): string[] {
  const rest = names.length > MAX_NAMES + 1 ? names.length - MAX_NAMES : 0;
  const shown = names.slice(0, names.length - rest).map(printable);
  return labelled(label, rest > 0 ? [...shown, `… and ${rest} more`] : shown, options);
}

function block(title: string, { leak, results }: Cause, names: string[], options: FormatOptions): string {
  const lines = [`${title} ${leakTitle(leak, results[0], options)}`, ...leakBody(leak, options), ...names];
  return lines.join('\n');
}

function acceptedLine({ leak, results }: Cause): string {
  const where = leak.createdAt?.[0] ? ` from ${formatLocation(leak.createdAt[0])}` : '';
  return printable(`   ${leakName(leak)}${where}, in ${formatAmount(results.length, 'test')}: ${leak.ignoredBecause}`);
}

function heading({ tests, reportOnly, wasAbsent }: Run, causes: Cause[]): string {
  if (wasAbsent) return 'leakhound: tests ran, and no test was checked. Is its setup entry loaded?';
  if (tests.length === 0) return 'leakhound: no test was checked.';
  const isTest = ({ name }: Result) => !parseTestName(name)?.title.startsWith('the hooks of ');
  const leaking = tests.filter(({ verdict }) => verdict !== 'clean');
  const checked = `leakhound: ${formatAmount(tests.filter(isTest).length, 'test')} checked`;
  if (leaking.length === 0) return `${checked}, no ${tests.some((test) => test.ignored.length > 0) ? 'new ' : ''}leaks`;
  const suites = leaking.filter((result) => !isTest(result)).length;
  const where = [
    ...(leaking.length > suites ? [formatAmount(leaking.length - suites, 'test')] : []),
    ...(suites > 0 ? [`the hooks of ${formatAmount(suites, 'suite')}`] : []),
  ];
  const mode = reportOnly ? ' (reported only)' : '';
  return `${checked}, leaks in ${where.join(' and ')}, from ${formatAmount(causes.length, 'cause')}${mode}`;
}

/** Formats a whole run: each cause once, with the tests that it affects, and then the accepted leaks. */
export function formatSummary(run: Run, options: FormatOptions = {}): string {
  const causes = causesOf(run.tests, 'leaks');
  const blocks = [heading(run, causes)];
  for (const [at, cause] of causes.entries()) {
    const names = cause.results.map(({ name }) => name);
    blocks.push(block(`${at + 1})`, cause, nameLines(formatAmount(names.length, 'test'), names, options), options));
  }
  for (const [reason = '', results] of groupBy(run.others, (result) => result.reason)) {
    blocks.push(reason);
    for (const cause of causesOf(results, 'leaks')) {
      const files = cause.results.map(({ name }) => parseTestName(name)?.file ?? name);
      blocks.push(block(' -', cause, nameLines('seen in', files, options), options));
    }
  }
  const accepted = causesOf(run.tests, 'ignored');
  if (accepted.length > 0) {
    blocks.push([`Accepted: ${formatAmount(accepted.length, 'cause')}`, ...accepted.map(acceptedLine)].join('\n'));
  }
  if (run.notes.length > 0) blocks.push(run.notes.map(printable).join('\n'));
  return `\n${blocks.join('\n\n')}\n`;
}
