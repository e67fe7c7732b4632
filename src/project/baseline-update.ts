import type { Leak, Result } from '../result/result.js';
import { type BaselineEntry, describes, type IsSettled } from './baseline.js';
import { rateOf, rateToRecord } from './leak-rate.js';
import { parseTestName } from './test-names.js';

const byText = (a: string, b: string) => Number(a > b) - Number(a < b);

/** Builds a record that is sorted by name, or returns undefined when there are no rows. */
function table<T>(rows: [string, T][]): Record<string, T> | undefined {
  return rows.length > 0 ? Object.fromEntries(rows.sort(([a], [b]) => byText(a, b))) : undefined;
}

/** Removes the settled tests and scenarios from an entry. Returns undefined when nothing is left. */
function unsettledPart(entry: BaselineEntry, isSettled: IsSettled): BaselineEntry | undefined {
  const kept = <T>(rows: Record<string, T> = {}) => table(Object.entries(rows).filter(([name]) => !isSettled(name)));
  const tests = kept(entry.tests);
  const foundIn = entry.tests
    ? Object.keys(tests ?? {}).map((name) => parseTestName(name)?.file ?? name)
    : entry.foundIn.filter((name) => !isSettled(name));
  return foundIn.length > 0 ? { ...entry, foundIn, tests, rates: kept(entry.rates) } : undefined;
}

function entryFor(leak: Leak, result: Result, before: BaselineEntry[]): BaselineEntry {
  const { fingerprint, kind, title } = leak;
  const { name } = result;
  const holders = leak.holders.map((holder) => ({ fingerprint: holder.fingerprint, text: holder.text }));
  const entry = { fingerprint, kind, title, holders };
  const test = parseTestName(name);
  if (test) return { ...entry, foundIn: [test.file], tests: { [name]: leak.count } };
  const rate = rateOf(leak, result);
  const known = before.find((old) => describes(old, leak) && old.rates?.[name])?.rates?.[name];
  return { ...entry, foundIn: [name], rates: rate && { [name]: rateToRecord(rate, known) } };
}

function merged(earlier: BaselineEntry | undefined, entry: BaselineEntry): BaselineEntry {
  const { fingerprint, kind, title } = entry;
  const holders = new Map([...(earlier?.holders ?? []), ...entry.holders].map((one) => [one.fingerprint, one]));
  const counts = Object.entries({ ...earlier?.tests, ...entry.tests });
  return {
    fingerprint,
    kind,
    title,
    holders: [...holders.values()].sort((a, b) => byText(a.fingerprint, b.fingerprint)),
    foundIn: [...new Set([...(earlier?.foundIn ?? []), ...entry.foundIn])].sort(),
    // Two tests may share a name, so keep the higher count.
    tests: table(counts.map(([name, count]) => [name, Math.max(count, earlier?.tests?.[name] ?? 0)])),
    rates: table(Object.entries({ ...earlier?.rates, ...entry.rates })),
    reason: entry.reason ?? earlier?.reason,
  };
}

/**
 * Returns the baseline after a run. Entries from results that this run did not settle are kept, so scanning one
 * scenario or one shard loses nothing. The order is fixed, to keep diffs small.
 */
export function updatedEntries(entries: BaselineEntry[], results: Result[], isSettled: IsSettled): BaselineEntry[] {
  const found = results.flatMap((result) =>
    // In a report that is being merged, the known leaks are already under `ignored`.
    [...result.leaks, ...result.ignored.filter((leak) => leak.ignoredBy === 'baseline')]
      .filter(({ kind }) => kind !== 'peak')
      .map((leak) => entryFor(leak, result, entries)),
  );
  const next = new Map<string, BaselineEntry>();
  const keyOf = ({ fingerprint, tests }: BaselineEntry) => `${fingerprint}${tests ? ' in tests' : ''}`;
  for (const entry of [...entries.flatMap((old) => unsettledPart(old, isSettled) ?? []), ...found]) {
    const reason = entry.reason ?? entries.find((old) => old.fingerprint === entry.fingerprint && old.reason)?.reason;
    next.set(keyOf(entry), merged(next.get(keyOf(entry)), { ...entry, reason }));
  }
  return [...next.values()].sort((a, b) => byText(a.title, b.title) || byText(keyOf(a), keyOf(b)));
}
