import type { Holder, Leak, Report, Result } from '../result/result.js';
import { ignoreLeaks } from './ignore.js';

/** A known leak. Only `reason` is written by a person, and it survives updates. */
export interface BaselineEntry {
  fingerprint: string;
  kind: string;
  title: string;
  holders: { fingerprint: string; text: string }[];
  /** The names of the results that had it. */
  foundIn: string[];
  reason?: string;
}

/** A leak that is named by its holders changes its fingerprint when it gains or loses one. The others stay known. */
function covers(entry: BaselineEntry, leak: Leak, holder: Pick<Holder, 'fingerprint'> | undefined): boolean {
  if (!holder) return entry.fingerprint === leak.fingerprint;
  // An undisposed instance is named by where it was made, and another place is another leak.
  const namedByHolders = leak.kind !== 'undisposed';
  const alike =
    entry.fingerprint === leak.fingerprint ||
    (namedByHolders && entry.kind === leak.kind && entry.title === leak.title);
  return alike && entry.holders.some((known) => known.fingerprint === holder.fingerprint);
}

export function applyBaseline(result: Result, entries: BaselineEntry[]): Result {
  return ignoreLeaks(result, 'baseline', (leak, holder) => {
    const entry = entries.find((candidate) => covers(candidate, leak, holder));
    return entry && (entry.reason ? `in the baseline: ${entry.reason}` : 'in the baseline');
  });
}

/** Whether this run shows all that there is to find under a result's name. */
export type IsSettled = (name: string) => boolean;

/** Entries that match nothing, though every place where they were found is settled. */
export function staleEntries(
  entries: BaselineEntry[],
  results: Result[],
  isSettled: IsSettled,
): NonNullable<Report['staleBaseline']> {
  const found = results.flatMap((result) => [...result.leaks, ...result.ignored]);
  return entries
    .filter((entry) => entry.foundIn.every(isSettled))
    .flatMap((entry) => {
      const { fingerprint, title } = entry;
      if (entry.holders.length === 0)
        return found.some((leak) => covers(entry, leak, undefined)) ? [] : [{ fingerprint, title }];
      const isFound = (known: string) =>
        found.some((leak) =>
          leak.holders.some((holder) => holder.fingerprint === known && covers(entry, leak, holder)),
        );
      return entry.holders
        .filter((known) => !isFound(known.fingerprint))
        .map(({ text }) => ({ fingerprint, title, holder: text }));
    });
}

const byText = (a: string, b: string) => Number(a > b) - Number(a < b);

/**
 * The baseline after a run. What was found elsewhere stays, so that scanning one scenario or one shard loses nothing.
 * The order is fixed, to keep diffs small.
 */
export function updatedEntries(entries: BaselineEntry[], results: Result[], isSettled: IsSettled): BaselineEntry[] {
  const next = new Map<string, BaselineEntry>();
  const add = (entry: BaselineEntry) => {
    const earlier = next.get(entry.fingerprint);
    const holders = new Map(
      [...(earlier?.holders ?? []), ...entry.holders].map((holder) => [holder.fingerprint, holder]),
    );
    next.set(entry.fingerprint, {
      ...entry,
      holders: [...holders.values()].sort((a, b) => byText(a.fingerprint, b.fingerprint)),
      foundIn: [...new Set([...(earlier?.foundIn ?? []), ...entry.foundIn])].sort(),
      reason: entry.reason ?? entries.find((old) => old.fingerprint === entry.fingerprint)?.reason,
    });
  };
  for (const entry of entries) {
    const foundIn = entry.foundIn.filter((name) => !isSettled(name));
    if (foundIn.length > 0) add({ ...entry, foundIn });
  }
  for (const { name, leaks, ignored } of results) {
    // In a report that is being merged, the known leaks are already under `ignored`.
    for (const { fingerprint, kind, title, holders } of [
      ...leaks,
      ...ignored.filter((leak) => leak.ignoredBy === 'baseline'),
    ]) {
      add({
        fingerprint,
        kind,
        title,
        holders: holders.map((holder) => ({ fingerprint: holder.fingerprint, text: holder.text })),
        foundIn: [name],
      });
    }
  }
  return [...next.values()].sort((a, b) => byText(a.title, b.title) || byText(a.fingerprint, b.fingerprint));
}
