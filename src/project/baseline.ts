import type { Holder, Leak, Report, Result } from '../result/result.js';
import { ignoreLeaks } from './ignore.js';
import { clearlyWorse, type Rate, rateOf } from './leak-rate.js';
import { parseTestName } from './test-names.js';

/** A known leak. Only `reason` is written by a person, and it survives updates. */
export interface BaselineEntry {
  fingerprint: string;
  kind: string;
  title: string;
  holders: { fingerprint: string; text: string }[];
  /** The names of the results that had the leak or, when `tests` is set, the files of those tests. */
  foundIn: string[];
  /** The count that each test may leave. When this is set, the entry accepts nothing outside those tests. */
  tests?: Record<string, number>;
  /** The accepted growth rate for each name in `foundIn`. When this is absent, any rate is accepted. */
  rates?: Record<string, Rate>;
  reason?: string;
}

/** Matches holder by holder, since a leak's fingerprint may change when it gains or loses one of its holders. */
function covers(entry: BaselineEntry, leak: Leak, holder: Pick<Holder, 'fingerprint'> | undefined): boolean {
  if (entry.fingerprint === leak.filesFingerprint) return true;
  if (!holder) return entry.fingerprint === leak.fingerprint;
  // An undisposed instance is identified by its creation site, so a different site is a different leak.
  const namedByHolders = leak.kind !== 'undisposed';
  // Without a snapshot, less of each leaked object is visible, so the title may name a different part of it.
  const hasItsTitle = [leak.title, leak.raw?.title].includes(entry.title) || leak.filesFingerprint !== undefined;
  const alike = entry.fingerprint === leak.fingerprint || (namedByHolders && entry.kind === leak.kind && hasItsTitle);
  return alike && entry.holders.some((known) => known.fingerprint === holder.fingerprint);
}

/** Whether an entry is about this leak, wherever it was found and however large it is. */
export function describes(entry: BaselineEntry, leak: Leak): boolean {
  return leak.holders.length > 0
    ? leak.holders.some((holder) => covers(entry, leak, holder))
    : covers(entry, leak, undefined);
}

function appliesTo({ tests, rates }: BaselineEntry, name: string): boolean {
  return tests ? Object.hasOwn(tests, name) : !rates || !parseTestName(name);
}

/** Describes how a leak exceeds what its entry recorded, or returns undefined if it does not. */
function excessOver({ tests, rates = {} }: BaselineEntry, leak: Leak, result: Result): string | undefined {
  if (tests) {
    const known = tests[result.name];
    return leak.count > known ? `${leak.count} of them are left, and the baseline accepts ${known}` : undefined;
  }
  const rate = rateOf(leak, result);
  if (!rate) return undefined;
  // A scenario that has no recorded rate of its own is compared with the highest rate of the others.
  const known = Object.hasOwn(rates, result.name) ? [rates[result.name]] : Object.values(rates);
  const excesses = known.filter(({ per }) => per === rate.per).map((one) => clearlyWorse(rate, one));
  return excesses.includes(undefined) ? undefined : excesses[0];
}

export function applyBaseline(result: Result, entries: BaselineEntry[]): Result {
  const applicable = entries.filter((entry) => appliesTo(entry, result.name));
  const notes = new Set(result.notes);
  const remainder = ignoreLeaks(result, 'baseline', (leak, holder) => {
    const known = applicable.filter((entry) => covers(entry, leak, holder));
    const entry = known.find((candidate) => !excessOver(candidate, leak, result));
    if (entry) return entry.reason ? `in the baseline: ${entry.reason}` : 'in the baseline';
    if (known.length > 0) notes.add(`The known leak of ${leak.title} is worse: ${excessOver(known[0], leak, result)}.`);
    return undefined;
  });
  return notes.size > 0 ? { ...remainder, notes: [...notes] } : remainder;
}

/** A result's name is "settled" when this run shows every leak that there is to find under that name. */
export type IsSettled = (name: string) => boolean;

/** Finds the entries that match nothing, although every result in which they were found is settled. */
export function staleEntries(
  entries: BaselineEntry[],
  results: Result[],
  isSettled: IsSettled,
): NonNullable<Report['staleBaseline']> {
  const found = results.flatMap((result) => [...result.leaks, ...result.ignored]);
  return entries
    .filter((entry) => !entry.tests && entry.foundIn.every(isSettled))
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
