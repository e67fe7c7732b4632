import { formatBytes } from '../portable/quantities.js';
import type { Peak, Result } from '../result/result.js';

const MAX_REQUESTS = 3;
export const OVER_PEAK = 'over the peak limit';

/** Whether a result fails only for its peak, and so must not be called leaking. */
export const isOnlyOverPeak = ({ verdict, leaks }: Result): boolean =>
  verdict === 'leaking' && leaks.length > 0 && leaks.every(({ kind }) => kind === 'peak');

export const verdictWord = (result: Result): string => (isOnlyOverPeak(result) ? OVER_PEAK : result.verdict);

export const peakFigures = ({ residentBytes, heapBytes, restingBytes }: Peak): string =>
  `${formatBytes(residentBytes)} resident and ${formatBytes(heapBytes)} of heap, against ${formatBytes(restingBytes)} at rest`;

/** The sentences that say what a peak was made of. */
export function describePeakCause({
  allocatedAt,
  requests = [],
  isFromStart,
  residentBytes,
  heapBytes,
  restingBytes,
}: Peak): string[] {
  if (isFromStart) return ['The peak came before the measurement began, as when a program starts.'];
  if (!allocatedAt) return [];
  const [first] = allocatedAt;
  const shown = requests.length > MAX_REQUESTS ? [...requests.slice(0, MAX_REQUESTS), 'other routes'] : requests;
  const isOutside = heapBytes < (residentBytes - restingBytes) / 2;
  return [
    ...(first
      ? [
          `When the heap was fullest, ${formatBytes(first.bytes)} that ${first.name || 'a function'} (${first.file}:${first.line}) had allocated were alive.`,
        ]
      : []),
    ...(shown.length > 0
      ? [`${new Intl.ListFormat('en').format(shown)} ${shown.length > 1 ? 'were' : 'was'} under way.`]
      : []),
    ...(isOutside
      ? ['Most of the peak lay outside the JavaScript heap, as the bytes of Buffers do, and has no line.']
      : []),
  ];
}

/** A line about a peak that is far above the level at rest, unless a finding already describes it. */
export function highPeakLines({ peak, leaks }: Result): string[] {
  const isShown = peak?.isHigh && !leaks.some(({ kind }) => kind === 'peak');
  return isShown ? [[`Memory peaked at ${peakFigures(peak)}.`, ...describePeakCause(peak)].join(' ')] : [];
}
