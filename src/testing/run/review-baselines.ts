import fs from 'node:fs';
import path from 'node:path';
import { groupBy } from '../../portable/group-by.js';
import { formatAmount } from '../../portable/quantities.js';
import type { BaselineUpdate } from '../../project/acceptance.js';
import { type BaselineEntry, describes, type IsSettled } from '../../project/baseline.js';
import { changeBaseline, DEFAULT_BASELINE, readBaseline } from '../../project/baseline-file.js';
import { updatedEntries } from '../../project/baseline-update.js';
import type { Settings } from '../../project/config.js';
import { isCallName, parseTestName } from '../../project/test-names.js';
import type { Result } from '../../result/result.js';
import type { Entry } from './journal.js';

const PRUNE = 'LEAKHOUND_UPDATE_BASELINE=prune';

/** A test is settled if it was checked or no longer exists, but not if it failed, was skipped or was not selected. */
function settledBy(root: string, results: Result[], journal: Entry[]): IsSettled {
  const checked = new Set(results.map(({ name }) => name));
  // An entry that has no `tests` field names tests by their titles alone.
  const titles = new Set(results.map(({ name }) => parseTestName(name)?.title));
  const declared = groupBy(
    journal.filter((entry) => entry.kind === 'declared'),
    ({ file }) => file,
  );
  return (name) => {
    const test = parseTestName(name);
    if (!test) return titles.has(name);
    if (checked.has(name) || !fs.existsSync(path.resolve(root, test.file))) return true;
    return !isCallName(name) && (declared.get(test.file)?.every(({ names }) => !names.includes(name)) ?? false);
  };
}

function advice(entries: BaselineEntry[], results: Result[], isSettled: IsSettled): string[] {
  const found = groupBy(results, ({ name }) => name);
  const has = (entry: BaselineEntry, { leaks, ignored }: Result) =>
    [...leaks, ...ignored].some((leak) => describes(entry, leak));
  const fixed = entries.flatMap((entry) => {
    if (!entry.tests) return entry.foundIn.every(isSettled) && !results.some((result) => has(entry, result)) ? 1 : [];
    return Object.keys(entry.tests)
      .filter((name) => isSettled(name) && !found.get(name)?.some((result) => has(entry, result)))
      .map(() => 1);
  });
  const wide = entries.filter(
    (entry) => !entry.tests && entry.foundIn.some(isSettled) && results.some((result) => has(entry, result)),
  );
  const lines: string[] = [];
  if (fixed.length > 0) lines.push(`${formatAmount(fixed.length, 'known leak')} did not occur. To remove: ${PRUNE}`);
  if (wide.length > 0) {
    const entriesAccept = formatAmount(wide.length, 'baseline entry accepts', 'baseline entries accept');
    lines.push(`${entriesAccept} any number of leaked objects in any test. To narrow that down, run: ${PRUNE}`);
  }
  return lines;
}

/** Prunes each baseline that the run used, or says what pruning would do. Returns lines for the summary. */
export function reviewBaselines(settings: Settings, journal: Entry[], update: BaselineUpdate | undefined): string[] {
  const { root } = settings;
  const byFile = groupBy(
    journal.filter((entry) => entry.kind === 'test'),
    ({ baseline }) => path.resolve(root, baseline ?? settings.baseline ?? DEFAULT_BASELINE),
  );
  return [...byFile].flatMap(([file, tests]) => {
    if (!fs.existsSync(file)) return [];
    const results = tests.map(({ result }) => result);
    const isSettled = settledBy(root, results, journal);
    const entries =
      update === 'prune' ? changeBaseline(file, (old) => updatedEntries(old, results, isSettled)) : readBaseline(file);
    const size = `${path.relative(root, file)} has ${formatAmount(entries.length, 'entry', 'entries')}.`;
    return [...(update ? [size] : []), ...advice(entries, results, isSettled)];
  });
}
