import type { Evidence, MemoryReading, SuspectFacts } from './evidence.js';
import {
  gainOver,
  inLastRounds,
  lastDoubling,
  lastOf,
  rateOver,
  recentReadings,
  roundsOf,
  spanOf,
} from './readings.js';
import { MARGIN, STEADY_SHARE } from './trend.js';

/** The allocator's slack, thread stacks and the code of lazily used libraries come to this much in a round or two. */
const NOISE_BYTES = 3e6;
/** The collector's own working memory moves by this share of the heap: by up to 9 MB in a heap of 500 MB. */
const COLLECTOR_SHARE = 0.02;
/** Fragmentation does not gain this much at a steady rate. Proper use of zlib, TLS, sharp and SQLite slows earlier. */
const PROOF_BYTES = 32e6;
/** Native growth that is steady to the end but short of proof is inconclusive from this many bytes on. */
const DOUBTFUL_NATIVE_BYTES = 12e6;

const nativeOf = (reading: MemoryReading): number => reading.nativeBytes ?? 0;

export interface NativeTrend {
  state: 'flat' | 'rising' | 'leaking';
  bytesPerIteration: number;
  /** The least growth in an iteration that would have counted. */
  smallestBytes: number;
  gainedBytes: number;
}

function nativeTrendOver(readings: readonly MemoryReading[]): NativeTrend {
  const recent = readings.length > 4 && lastDoubling(readings).length > 4 ? lastDoubling(readings) : readings.slice(-4);
  const rate = rateOver(recent, nativeOf);
  const gainedBytes = gainOver(recent, nativeOf);
  const noiseBytes = Math.max(NOISE_BYTES, readings[0].heapBytes * COLLECTOR_SHARE);
  const keepsUp = (round: MemoryReading[]): boolean => rateOver(round, nativeOf) >= rate * STEADY_SHARE;
  // The allocator takes memory in steps, so one slow round does not show that the growth has ended.
  const rising = gainedBytes >= noiseBytes && keepsUp(recent.slice(-3));
  // An allocator takes most of its working memory in the first round, which therefore proves nothing.
  const settled = recent[0] === readings[0] ? recent.slice(1) : recent;
  const proven = rising && gainOver(settled, nativeOf) >= PROOF_BYTES && inLastRounds(settled, 3, keepsUp);
  return {
    state: proven ? 'leaking' : rising ? 'rising' : 'flat',
    bytesPerIteration: Math.max(0, rate),
    smallestBytes: (2 * Math.max(noiseBytes, gainedBytes)) / (spanOf(recent) || 1),
    gainedBytes,
  };
}

/** The readings from before a snapshot or dense allocation sampling took tens of MB of native memory. */
function undisturbedReadings({ plan, readings, attributions: [first] }: Evidence): readonly MemoryReading[] {
  const samplesSparsely = !plan.exact && first.method !== 'series';
  return readings.slice(0, samplesSparsely ? first.end : first.start);
}

/**
 * The growth outside V8's heap. A snapshot leaves the allocator with free memory, in which the program can grow unseen.
 * So a rise from before the first snapshot stands until the program has run long enough to use that memory up.
 */
export function nativeTrend(evidence: Evidence): NativeTrend | undefined {
  const { readings, attributions } = evidence;
  if (readings[0].nativeBytes === undefined) return undefined;
  const [earlier, later] = [
    attributions.length > 0 ? undisturbedReadings(evidence) : readings,
    recentReadings(evidence),
  ];
  const [before, recent] = [nativeTrendOver(earlier), nativeTrendOver(later)];
  // A run so short that it begins with snapshots has only the readings between them.
  const during = attributions[0]?.method === 'series' ? [nativeTrendOver(readings.slice(0, attributions[0].end))] : [];
  const proven = [recent, before, ...during].find(({ state }) => state === 'leaking');
  if (proven || attributions.length === 0) return proven ?? recent;
  const visibleBytes = recent.smallestBytes + (lastOf(readings).nativeSlackBytes ?? 0) / (spanOf(later) || 1);
  const mayBeHidden = before.bytesPerIteration < visibleBytes && outgrows(before, rateOver(earlier));
  if (before.state === 'rising' && mayBeHidden) return before;
  const smallestBytes = Math.min(before.smallestBytes, visibleBytes);
  return { ...recent, smallestBytes };
}

/** Whether native growth is too large to be V8's own tables or our samples of a leak, which grow with the heap. */
export const outgrows = (native: Pick<NativeTrend, 'bytesPerIteration'>, heapBytesPerIteration: number): boolean =>
  native.bytesPerIteration > MARGIN * heapBytesPerIteration;

/** Whether these holders can be the cause of the native growth. Plain objects and strings own no native memory. */
export function isAccountedFor(native: NativeTrend, growing: readonly SuspectFacts[]): boolean {
  const heapBytes = growing.reduce((sum, { bytesPerIteration }) => sum + bytesPerIteration, 0);
  return growing.some(({ isPlain }) => !isPlain) || !outgrows(native, heapBytes);
}

/** Judges native memory, given the `growing` holders. Returns undefined if it has no notable growth of its own. */
export function nativeStanding(
  native: NativeTrend | undefined,
  growing: readonly SuspectFacts[],
): 'leaking' | 'undecided' | undefined {
  if (!native || native.state === 'flat' || isAccountedFor(native, growing)) return undefined;
  if (native.state === 'leaking') return 'leaking';
  return native.gainedBytes >= DOUBTFUL_NATIVE_BYTES ? 'undecided' : undefined;
}

/** The native bytes per iteration that a holder's objects keep alive, if that growth is large and steady. */
export function draggedBytes({ readings, attributions }: Evidence, suspect: SuspectFacts): number | undefined {
  if (suspect.isPlain) return undefined;
  const before = readings.slice(0, attributions[0]?.end);
  const rate = rateOver(before, nativeOf);
  // A worker thread's snapshot causes one step in the process's native memory, so most rounds must show the growth.
  const rounds = roundsOf(before);
  const steady = rounds.filter((round) => rateOver(round, nativeOf) >= (rate * STEADY_SHARE) / 2);
  if (steady.length <= rounds.length / 2) return undefined;
  const isLarge = gainOver(before, nativeOf) >= PROOF_BYTES / 2;
  return isLarge && outgrows({ bytesPerIteration: rate }, suspect.bytesPerIteration) ? rate : undefined;
}
