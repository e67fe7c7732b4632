// Turns the evidence into a verdict by judging each holder and native memory. docs/verdicts.md describes the rules.
import { fitsInHeap } from './bounds.js';
import type { Evidence, SuspectFacts } from './evidence.js';
import type { Coverage } from './flat-memory.js';
import { holderTrend, isBookkeeping, isNegligible } from './holders.js';
import { type NativeTrend, nativeStanding, nativeTrend } from './native.js';
import { reachOf } from './reach.js';
import { suspectsOf } from './sightings.js';
import { unexplainedRise } from './unexplained.js';

/** Where each account stands once the measuring is over. */
export interface Standing {
  leaks: SuspectFacts[];
  /** An experiment found a limit that fits in the heap. */
  bounded: SuspectFacts[];
  /** These kept rising but may have a limit: there is a sign of a limit, or an experiment did not finish. */
  perhapsBounded: SuspectFacts[];
  /** These were seen neither to keep rising nor to stop. */
  unsettled: SuspectFacts[];
  native?: NativeTrend;
  /** The judgement on native growth that no holder accounts for. */
  nativeIs?: 'leaking' | 'undecided';
  /** The rise of the heap that no holder accounts for. */
  unexplainedBytes: number;
  coverage?: Coverage;
}

export interface Conclusion extends Standing {
  verdict: 'clean' | 'leaking' | 'inconclusive';
  rule: (typeof VERDICTS)[number][0] | Coverage['rule'];
}

/** The first rule that applies gives the verdict, so the worst come first. If none applies, the verdict is clean. */
const VERDICTS = [
  ['a suspect kept growing', 'leaking', ({ leaks }: Standing) => leaks.length > 0],
  ['native memory kept growing', 'leaking', ({ nativeIs }: Standing) => nativeIs === 'leaking'],
  ['a limit could not be tested', 'inconclusive', ({ perhapsBounded }: Standing) => perhapsBounded.length > 0],
  ['a suspect is unsettled', 'inconclusive', ({ unsettled }: Standing) => unsettled.length > 0],
  ['memory rose with no holder', 'inconclusive', ({ unexplainedBytes }: Standing) => unexplainedBytes > 0],
  ['native memory is still rising', 'inconclusive', ({ nativeIs }: Standing) => nativeIs === 'undecided'],
  ['too few iterations', 'inconclusive', ({ coverage }: Standing) => coverage === undefined],
] as const;

/** Returns the verdict that the evidence supports. It does not depend on how that evidence was scheduled. */
export function judge(evidence: Evidence): Conclusion {
  const standing = standingOf(evidence);
  const [rule, verdict] = VERDICTS.find(([, , applies]) => applies(standing)) ?? [];
  if (rule && verdict) return { ...standing, rule, verdict };
  return { ...standing, rule: standing.coverage?.rule ?? 'no holder grows', verdict: 'clean' };
}

type HolderStanding = 'bounded' | 'flat' | 'unsettled' | 'perhaps bounded' | 'leak';

function judgeHolder(suspect: SuspectFacts, evidence: Evidence): HolderStanding {
  const { limit, sign, unfinished, tried } = evidence.outcomes?.[suspect.id] ?? {};
  const trend = holderTrend(suspect, evidence);
  if (limit && fitsInHeap(limit, suspect, evidence)) return 'bounded';
  if (tried?.outrunsSweeper) return 'leak';
  if (trend === 'flat' || isNegligible(suspect, evidence)) return 'flat';
  if (trend === 'unclear' && !tried?.keptAtLimit) return 'unsettled';
  return sign || unfinished ? 'perhaps bounded' : 'leak';
}

function standingOf(evidence: Evidence): Standing {
  const standings = new Map(suspectsOf(evidence).map((suspect) => [suspect, judgeHolder(suspect, evidence)]));
  const those = (...kinds: HolderStanding[]): SuspectFacts[] =>
    [...standings].flatMap(([suspect, standing]) => (kinds.includes(standing) ? suspect : []));
  const rising = those('leak', 'perhaps bounded');
  const isOwnFinding = (suspect: SuspectFacts): boolean => !rising.some((other) => isBookkeeping(suspect, other));
  // Node keeps an entry for each worker or socket, and removes it when the worker or socket ends.
  const followsResources = ({ nodesOwn }: SuspectFacts): boolean =>
    nodesOwn === true && rising.some(({ resource }) => resource);
  const growing = those('bounded', 'unsettled', 'perhaps bounded', 'leak');
  const native = nativeTrend(evidence);
  return {
    leaks: those('leak').filter(isOwnFinding),
    bounded: those('bounded'),
    perhapsBounded: those('perhaps bounded').filter(isOwnFinding),
    unsettled: those('unsettled').filter((suspect) => isOwnFinding(suspect) && !followsResources(suspect)),
    native,
    nativeIs: nativeStanding(native, growing),
    unexplainedBytes: unexplainedRise(evidence, growing),
    coverage: reachOf(evidence),
  };
}
