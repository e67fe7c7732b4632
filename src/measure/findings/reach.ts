import { formatAmount, formatBytes, formatCount, formatDuration } from '../../portable/quantities.js';
import type { Reach, Result } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import type { Coverage } from '../../verdict/flat-memory.js';
import type { NativeTrend } from '../../verdict/native.js';
import type { Choices } from '../options.js';

export function toReach(
  coverage: Coverage,
  native: NativeTrend | undefined,
  seesResources: boolean,
  { unit }: Choices,
): Reach {
  const length = unit?.perIteration ?? 1;
  return {
    iterations: significant(coverage.iterations * length, 6),
    ...(coverage.rarest !== undefined && { rarestLeak: significant(Math.max(1, coverage.rarest) * length) }),
    smallestBytes: significant(coverage.smallestBytes / length),
    ...(native && { smallestNativeBytes: significant(native.smallestBytes / length) }),
    threads: ['main'],
    memory: [
      'heap',
      'buffers',
      ...(seesResources ? ['resources' as const] : []),
      ...(native ? ['native' as const] : []),
    ],
  };
}

/** What a clean verdict rests on, and on a second line what it rules out. */
export function describeClean(reach: Reach, result: Pick<Result, 'iterations' | 'unit' | 'bounds'>): string {
  const { iterations = 0, unit = 'iteration', bounds = [] } = result;
  const { rarestLeak, smallestBytes, smallestNativeBytes, threads, memory, skippedMs } = reach;
  const each = `${unit === 'iteration' ? 'an' : 'a'} ${unit}`;
  const bytes = (amount: number): string => formatBytes(Math.max(1, amount));
  const leaks = [
    ...(rarestLeak === undefined ? [] : [`one object in ${formatAmount(rarestLeak, unit)}`]),
    `${bytes(smallestBytes)} ${each}${smallestNativeBytes === undefined ? '' : ` (${bytes(smallestNativeBytes)} if native)`}`,
  ];
  const others = [...new Set(threads.slice(1))].map((name) => {
    const count = threads.filter((other) => other === name).length;
    return count > 1 ? `${name} × ${formatCount(count)}` : name;
  });
  const where = others.length > 0 ? `the main thread and ${others.join(', ')}` : 'the main thread';
  const time = skippedMs ? `, and ${formatDuration(skippedMs)} of its timers` : '';
  const kinds = memory.map((kind) => (kind === 'native' ? 'native memory' : kind)).join(', ');
  const span = formatAmount(iterations, unit);
  const isLimited = bounds.some(({ kind }) => kind !== 'levelled');
  const seen = isLimited ? `All that grew over ${span} has a limit.` : `Nothing kept growing over ${span}.`;
  return `${seen}\nA leak of ${leaks.join(', or of ')} would have shown. Covered: ${kinds} of ${where}${time}.`;
}
