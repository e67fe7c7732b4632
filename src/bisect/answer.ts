import { printable, printableLines, withoutCommands } from '../report/printable.js';
import { colorsFor, type FormatOptions, labelled, leakBody, leakTitle } from '../report/text-leak.js';
import type { Leak, Result } from '../result/result.js';
import type { Mark } from './history.js';
import type { PackageChange } from './package-changes.js';
import { type Commit, commitName, shortHash } from './repository.js';

export interface Tested extends Commit {
  mark: Mark;
  /** Why the commit was skipped. */
  reason?: string;
}

/** What a search has found. This is also its JSON. */
export interface Answer {
  bisectVersion: 1;
  outcome: 'commit' | 'range' | 'no difference';
  /** The outcome in a sentence or more. */
  summary: string;
  good: Commit;
  bad: Commit;
  /** The first commit that has the leak. */
  commit?: Commit;
  /** The commits of which one brought the leak, oldest first. All but the last were skipped. */
  range?: Commit[];
  /** The leak as the earliest bad commit has it, and the result that it is part of. */
  finding?: Leak;
  result?: Pick<Result, 'name' | 'unit' | 'iterations'>;
  packages: PackageChange[];
  /** The other leaks that BAD has and GOOD lacks. */
  otherLeaks: Pick<Leak, 'fingerprint' | 'title'>[];
  /** The commits between the ends that were measured, in that order. */
  tested: Tested[];
  notes: string[];
}

export function describeChange({ name, from, to, file, imports }: PackageChange): string {
  const [gone, come] = [from.filter((one) => !to.includes(one)), to.filter((one) => !from.includes(one))];
  const source = imports ? `the import moved from ${imports.from} to ${imports.to}` : file;
  if (gone.length > 0 && come.length > 0) return `${name} ${gone.join(', ')} → ${come.join(', ')} (${source})`;
  if (come.length > 0)
    return `${name} ${come.join(', ')} was added${from.length > 0 ? ` beside ${from.join(', ')}` : ''} (${source})`;
  if (gone.length > 0)
    return `${name} ${gone.join(', ')} was removed${to.length > 0 ? `, leaving ${to.join(', ')}` : ''} (${source})`;
  return `${name} stayed at ${to.join(', ')} (${source})`;
}

export const firstLine = (text: string): string => printableLines(text.trim())[0];

export function formatAnswer(answer: Answer, options: FormatOptions): string {
  const { commit, range = [], finding, tested } = answer;
  const rows = (label: string, lines: string[]) => labelled(label, lines.map(printable), options);
  const [headline, ...details] = printableLines(answer.summary);
  const skipped = tested.filter(({ mark }) => mark === 'skipped');
  const lines = [
    colorsFor(options).bold(headline),
    ...details.map((line) => `   ${line}`.trimEnd()),
    ...(commit ? [...rows('commit', [commit.hash]), ...rows('date', [commit.authorDate])] : []),
    ...rows(
      'range',
      range.map((one) => `${shortHash(one.hash)} ${one.authorDate} ${one.subject}`),
    ),
    ...rows('package', answer.packages.map(describeChange)),
    ...rows(
      'skipped',
      skipped.map((one) => `${commitName(one)}: ${firstLine(one.reason ?? '')}`),
    ),
    ...answer.otherLeaks.flatMap(({ title, fingerprint }) =>
      rows('also', [`${title} is new too. Follow it with --leak ${fingerprint}.`]),
    ),
    ...answer.notes.flatMap((note) => rows('note', [note])),
  ];
  if (finding && answer.result) {
    const result: Result = { ...answer.result, verdict: 'leaking', leaks: [finding], ignored: [] };
    lines.push('', `1) ${leakTitle(finding, result, options)}`, ...leakBody(finding, options));
  }
  return withoutCommands(`${lines.join('\n')}\n`);
}
