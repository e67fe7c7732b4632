import type { Evidence, Look, SuspectFacts } from './evidence.js';
import { gainOver, inLastRounds, lastDoubling, rateOver, recentLooks, roundsOf, spanOf } from './looks.js';
import { MARGIN, STEADY_SHARE } from './trend.js';

/** The allocator's slack, thread stacks and the code of lazily used libraries come to this much in a round or two. */
const NOISE_BYTES = 3e6;
/** More than fragmentation reaches at a steady rate. Proper use of zlib, TLS, sharp and SQLite slows well before. */
const PROOF_BYTES = 32e6;
/** Native growth that is steady to the end, and short of proof, leaves a doubt from this much on. */
const DOUBTFUL_NATIVE_BYTES = 12e6;

const nativeOf = (look: Look): number => look.nativeBytes ?? 0;

export interface NativeTrend {
  state: 'level' | 'rising' | 'leaking';
  bytesPerIteration: number;
  /** The least growth in an iteration that would have counted. */
  smallestBytes: number;
  gainedBytes: number;
}

function trendOf(looks: readonly Look[]): NativeTrend {
  const recent = looks.length > 4 && lastDoubling(looks).length > 4 ? lastDoubling(looks) : looks.slice(-4);
  const rate = rateOver(recent, nativeOf);
  const gainedBytes = gainOver(recent, nativeOf);
  const keepsUp = (round: Look[]): boolean => rateOver(round, nativeOf) >= rate * STEADY_SHARE;
  // The allocator takes memory in steps, so one slow round does not end the suspicion.
  const rising = gainedBytes >= NOISE_BYTES && keepsUp(recent.slice(-3));
  // An allocator takes most of its working memory in the first round, which therefore proves nothing.
  const settled = recent[0] === looks[0] ? recent.slice(1) : recent;
  const proven = rising && gainOver(settled, nativeOf) >= PROOF_BYTES && inLastRounds(settled, 3, keepsUp);
  return {
    state: proven ? 'leaking' : rising ? 'rising' : 'level',
    bytesPerIteration: Math.max(0, rate),
    smallestBytes: (2 * Math.max(NOISE_BYTES, gainedBytes)) / (spanOf(recent) || 1),
    gainedBytes,
  };
}

/** A naming by samples takes three looks. Where it may sample as densely as it likes, V8's records are tens of MB. */
function looksBeforeNaming({ plan, looks, namings: [first] }: Evidence): readonly Look[] {
  if (!first) return looks;
  return looks.slice(0, plan.exact && first.method !== 'series' ? Math.max(1, first.look - 3) : first.look);
}

/**
 * The growth outside V8's heap. A snapshot leaves the allocator with free memory that would hide it, so what was seen
 * before the first one stands unless later looks show more.
 */
export function nativeTrend(evidence: Evidence): NativeTrend | undefined {
  const { looks, namings } = evidence;
  if (looks[0].nativeBytes === undefined) return undefined;
  const recent = trendOf(recentLooks(evidence));
  if (namings.length === 0 || recent.state === 'leaking') return recent;
  const before = trendOf(looksBeforeNaming(evidence));
  // The last two looks of a series follow a snapshot.
  const undisturbed = trendOf(looks.slice(0, Math.max(1, namings[0].look - 2)));
  const proven = [undisturbed, before].find(({ state }) => state === 'leaking');
  if (proven) return proven;
  return recent.state === 'rising' || before.smallestBytes > recent.smallestBytes
    ? recent
    : { ...before, state: 'level' };
}

/** V8's own tables, and our samples of a leak, grow with the heap. */
export const outgrows = (native: Pick<NativeTrend, 'bytesPerIteration'>, heapBytesPerIteration: number): boolean =>
  native.bytesPerIteration > MARGIN * heapBytesPerIteration;

/** Whether native growth can be the doing of these holders. Plain objects and strings own no native memory. */
export function isAccountedFor(native: NativeTrend, growing: readonly SuspectFacts[]): boolean {
  const heapBytes = growing.reduce((sum, { bytesPerIteration }) => sum + bytesPerIteration, 0);
  return growing.some(({ isPlain }) => !isPlain) || !outgrows(native, heapBytes);
}

/** How native memory stands beside the holders that are `growing`. Undefined when nothing is held against it. */
export function nativeStanding(
  native: NativeTrend | undefined,
  growing: readonly SuspectFacts[],
): 'leaking' | 'undecided' | undefined {
  if (!native || native.state === 'level' || isAccountedFor(native, growing)) return undefined;
  if (native.state === 'leaking') return 'leaking';
  return native.gainedBytes >= DOUBTFUL_NATIVE_BYTES ? 'undecided' : undefined;
}

/** What the objects of a holder drag along outside the heap, for each iteration. */
export function draggedBytes({ looks, namings }: Evidence, suspect: SuspectFacts): number | undefined {
  if (suspect.isPlain) return undefined;
  const before = looks.slice(0, namings[0]?.look);
  const rate = rateOver(before, nativeOf);
  // A worker thread's snapshot is a step in the native memory of the whole process.
  const rounds = roundsOf(before);
  const steady = rounds.filter((round) => rateOver(round, nativeOf) >= (rate * STEADY_SHARE) / 2);
  if (steady.length <= rounds.length / 2) return undefined;
  const isLarge = gainOver(before, nativeOf) >= PROOF_BYTES / 2;
  return isLarge && outgrows({ bytesPerIteration: rate }, suspect.bytesPerIteration) ? rate : undefined;
}
