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
  /** The names of the results that had it or, beside `tests`, the files of those. */
  foundIn: string[];
  /** How many each test may leave. With it, the entry accepts nothing anywhere else. */
  tests?: Record<string, number>;
  /** By the names in `foundIn`. Without it, any rate is accepted. */
  rates?: Record<string, Rate>;
  reason?: string;
}

/** A leak that is named by its holders changes its fingerprint when it gains or loses one. The others stay known. */
function covers(entry: BaselineEntry, leak: Leak, holder: Pick<Holder, 'fingerprint'> | undefined): boolean {
  if (entry.fingerprint === leak.filesFingerprint) return true;
  if (!holder) return entry.fingerprint === leak.fingerprint;
  // An undisposed instance is named by where it was made, and another place is another leak.
  const namedByHolders = leak.kind !== 'undisposed';
  // Without a snapshot less is seen of each entry, which may then be named after another of its parts.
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

/** How a leak goes beyond what its entry recorded, if it does. */
function excessOver({ tests, rates = {} }: BaselineEntry, leak: Leak, result: Result): string | undefined {
  if (tests) {
    const known = tests[result.name];
    return leak.count > known ? `${leak.count} are left, and the baseline accepts ${known}` : undefined;
  }
  const rate = rateOf(leak, result);
  if (!rate) return undefined;
  // A scenario that has no rate of its own is held to the highest of the others.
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
