// Each holder has an account of its own, and so has native memory. docs/verdicts.md gives these rules in words.
import { fitsInHeap } from './bounds.js';
import type { Evidence, SuspectFacts } from './evidence.js';
import type { Level } from './level.js';
import { type NativeTrend, nativeStanding, nativeTrend } from './native.js';
import { reachOf } from './reach.js';
import { isBookkeeping, isNegligible, isProven, openSuspects, suspectsOf } from './suspects.js';
import { unexplainedRise } from './unexplained.js';

/** Where each account stands once the measuring is over. */
export interface Standing {
  leaks: SuspectFacts[];
  /** An experiment found a limit that fits in the heap. */
  bounded: SuspectFacts[];
  /** Proven growth that may have a limit: there is a sign of one, or an experiment did not finish. */
  perhapsBounded: SuspectFacts[];
  /** Growth that was neither proven nor seen to end. */
  unsettled: SuspectFacts[];
  native?: NativeTrend;
  /** Of the native memory that no holder accounts for. */
  nativeIs?: 'leaking' | 'undecided';
  /** The same for the heap. */
  unexplainedBytes: number;
  level?: Level;
}

export interface Conclusion extends Standing {
  verdict: 'clean' | 'leaking' | 'inconclusive';
  rule: (typeof VERDICTS)[number][0] | Level['rule'];
}

/** The worst account gives the verdict. When none of these applies, it is clean. */
const VERDICTS = [
  ['a suspect kept growing', 'leaking', ({ leaks }: Standing) => leaks.length > 0],
  ['native memory kept growing', 'leaking', ({ nativeIs }: Standing) => nativeIs === 'leaking'],
  ['a limit could not be tested', 'inconclusive', ({ perhapsBounded }: Standing) => perhapsBounded.length > 0],
  ['a suspect is unsettled', 'inconclusive', ({ unsettled }: Standing) => unsettled.length > 0],
  ['memory rose with no holder', 'inconclusive', ({ unexplainedBytes }: Standing) => unexplainedBytes > 0],
  ['native memory is still rising', 'inconclusive', ({ nativeIs }: Standing) => nativeIs === 'undecided'],
  ['too few iterations', 'inconclusive', ({ level }: Standing) => level === undefined],
] as const;

export function conclude(evidence: Evidence): Conclusion {
  const standing = standingOf(evidence);
  const [rule, verdict] = VERDICTS.find(([, , applies]) => applies(standing)) ?? [];
  if (rule && verdict) return { ...standing, rule, verdict };
  return { ...standing, rule: standing.level?.rule ?? 'no pile grows', verdict: 'clean' };
}

function standingOf(evidence: Evidence): Standing {
  const { outcomes = {} } = evidence;
  const bounded = suspectsOf(evidence).filter((suspect) => {
    const limit = outcomes[suspect.id]?.limit;
    return limit && fitsInHeap(limit, suspect, evidence);
  });
  const open = openSuspects(evidence).filter(
    (suspect) => !bounded.includes(suspect) && !isNegligible(suspect, evidence),
  );
  const counted = open.filter((suspect) => !open.some((other) => isBookkeeping(suspect, other)));
  const proven = counted.filter((suspect) => isProven(suspect, evidence));
  const perhapsBounded = proven.filter(({ id }) => outcomes[id]?.sign || outcomes[id]?.unfinished);
  // Node has an entry for each worker or socket, which goes when that does.
  const leaksResources = proven.some(({ resource }) => resource);
  const native = nativeTrend(evidence);
  return {
    leaks: proven.filter((suspect) => !perhapsBounded.includes(suspect)),
    bounded,
    perhapsBounded,
    unsettled: counted.filter((suspect) => !proven.includes(suspect) && !(suspect.nodesOwn && leaksResources)),
    native,
    nativeIs: nativeStanding(native, [...bounded, ...open]),
    unexplainedBytes: unexplainedRise(evidence, [...bounded, ...open]),
    level: reachOf(evidence),
  };
}
