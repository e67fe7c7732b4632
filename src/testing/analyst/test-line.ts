import type { ResourceTally } from '../../analysis/inventory/inventory.js';
import { resourceLeak } from '../../analysis/inventory/resource-leaks.js';
import type { TestName } from '../../project/test-names.js';
import { formatLocation } from '../../report/wording.js';
import type { Leak } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';

/** Finds the line that declares a test, if its title appears there as a literal. */
function declarationOf({ file, title }: TestName, sources: Sources): string | undefined {
  const lines = sources.text(file)?.split('\n') ?? [];
  const at = lines.findIndex((line) => ['"', "'", '`'].some((quote) => line.includes(quote + title + quote)));
  return at < 0 ? undefined : `${file}:${at + 1}`;
}

/** Writes a note for each resource that was opened in another file, naming the test's line that led there. */
export function testLineNotes(
  test: TestName,
  leaks: Leak[],
  resources: readonly ResourceTally[],
  sources: Sources,
): string[] {
  const elsewhere = leaks.filter(({ kind, createdAt }) => kind === 'resource' && createdAt?.[0].file !== test.file);
  if (elsewhere.length === 0) return [];
  const notes = resources.flatMap((tally) => {
    const { fingerprint, title } = resourceLeak(tally, sources);
    if (!elsewhere.some((leak) => leak.fingerprint === fingerprint)) return [];
    // Search the whole stack, because a finding keeps only the first frames.
    const own = tally.stack
      .map((frame) => sources.locate(frame))
      .find(({ file, line }) => file === test.file && line > 0);
    if (own) return `The test's call that led to the ${title} is at ${formatLocation(own)}.`;
    const declared = declarationOf(test, sources);
    return declared ? `The ${title} was opened by work that the test at ${declared} set off.` : [];
  });
  return [...new Set(notes)];
}
