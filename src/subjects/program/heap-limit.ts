import path from 'node:path';
import { hintFor } from '../../analysis/hints/hints.js';
import type { HolderOptions } from '../../analysis/holders/holder-paths.js';
import { summarizeHeap } from '../../analysis/summary/heap-summary.js';
import { loadGraph } from '../../graph/load-graph.js';
import { errorMessage } from '../../portable/errors.js';
import { formatBytes } from '../../portable/quantities.js';
import { leakFingerprint } from '../../result/fingerprint.js';
import type { Leak, Result } from '../../result/result.js';
import { withNotes } from '../../result/with-notes.js';
import type { Sources } from '../../sources/sources.js';

/** A holder must retain this share of the heap to be blamed. Smaller holders are the program's ordinary data. */
const MIN_SHARE = 0.15;

/** Reports the largest holders in the snapshot that Node wrote near the heap limit, unless growth was found. */
export async function explainHeapLimit(
  result: Result,
  file: string,
  sources: Sources,
  options: HolderOptions,
): Promise<Result> {
  const shown = path.relative('.', file);
  const kept = `Kept a snapshot from just before the heap limit. It holds the program's secrets. See more with: leakhound analyze ${shown}`;
  if (result.leaks.some(({ kind }) => kind === 'growth')) return withNotes(result, [kept]);
  try {
    const summary = await summarizeHeap(await loadGraph(file), sources, { ...options, name: shown, top: 3 });
    const leaks = summary.holders
      .filter(({ retainedBytes }, rank) => rank === 0 || retainedBytes >= summary.bytes * MIN_SHARE)
      .map(({ className, count, retainedBytes, holder, contents: [most] }): Leak => {
        const holders = holder ? [holder] : [];
        const share = `It held ${formatBytes(retainedBytes)} of the ${formatBytes(summary.bytes)} in the heap`;
        const hint =
          `${share}${most ? `, mostly as ${most.className}` : ''}. ${(holder && hintFor(holder)) ?? ''}`.trim();
        const fingerprint = leakFingerprint(className, holders);
        return {
          kind: 'retained',
          fingerprint,
          title: className,
          className,
          count,
          bytes: retainedBytes,
          holders,
          hint,
        };
      });
    return withNotes({ ...result, leaks: [...leaks, ...result.leaks] }, [kept]);
  } catch (error) {
    return withNotes(result, [`The snapshot from just before the heap limit cannot be read. ${errorMessage(error)}`]);
  }
}
