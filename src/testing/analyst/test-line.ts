import type { ResourceTally } from '../../analysis/inventory/inventory.js';
import { resourceLeak } from '../../analysis/inventory/resource-leaks.js';
import type { TestName } from '../../project/test-names.js';
import { formatLocation } from '../../report/wording.js';
import type { Leak } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';

/** The line on which a test's title stands, if it is written out. */
function declarationOf({ file, title }: TestName, sources: Sources): string | undefined {
  const lines = sources.text(file)?.split('\n') ?? [];
  const at = lines.findIndex((line) => ['"', "'", '`'].some((quote) => line.includes(quote + title + quote)));
  return at < 0 ? undefined : `${file}:${at + 1}`;
}

/** For each resource that was opened in another file, the line of the test that led there. */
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
    // From the whole stack: a finding keeps only its first frames.
    const own = tally.stack
      .map((frame) => sources.locate(frame))
      .find(({ file, line }) => file === test.file && line > 0);
    if (own) return `The test's call that led to the ${title} is at ${formatLocation(own)}.`;
    const declared = declarationOf(test, sources);
    return declared ? `The ${title} was opened by work that the test at ${declared} set off.` : [];
  });
  return [...new Set(notes)];
}
