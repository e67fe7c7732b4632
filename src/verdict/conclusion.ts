import { fitsInHeap } from './bounds.js';
import { neededIterations } from './budget.js';
import type { Evidence, SuspectFacts } from './evidence.js';
import { type Level, levelOf, tellingBytes } from './level.js';
import { DOUBTFUL_NATIVE_BYTES, type NativeTrend, nativeTrend } from './native.js';
import { openSuspects } from './rules/confirm.js';
import { isBookkeeping, isNegligible, isProven, NEGLIGIBLE_BYTES, suspectsOf } from './suspects.js';
import { lastOf, recentLooks, recurringFall, spanOf } from './trend.js';
import { unexplainedRise } from './unexplained.js';

/** Where each suspect stands once the measuring is over. */
export interface Standing {
  leaks: SuspectFacts[];
  /** An experiment found a limit that fits in the heap. */
  bounded: SuspectFacts[];
  /** Proven growth that may have a limit: there is a sign of one, or an experiment did not finish. */
  perhapsBounded: SuspectFacts[];
  /** Growth that was neither proven nor seen to end. */
  unsettled: SuspectFacts[];
  native?: NativeTrend;
  unexplainedBytes: number;
  level?: Level;
}

export interface Conclusion extends Standing {
  verdict: 'clean' | 'leaking' | 'inconclusive';
  rule: (typeof VERDICTS)[number][0] | Level['rule'];
}

/** A pile is sure to show in a series when it is expected to gain this many objects in each round. */
const PILE_OBJECTS = 8;

/** The first that applies gives the verdict. When none does, it is clean. */
const VERDICTS = [
  ['a suspect kept growing', 'leaking', ({ leaks }: Standing) => leaks.length > 0],
  [
    'native memory kept growing',
    'leaking',
    ({ native, bounded }: Standing) => native?.state === 'leaking' && bounded.length === 0,
  ],
  ['a limit could not be tested', 'inconclusive', ({ perhapsBounded }: Standing) => perhapsBounded.length > 0],
  ['a suspect is unsettled', 'inconclusive', ({ unsettled }: Standing) => unsettled.length > 0],
  ['memory rose with no holder', 'inconclusive', ({ unexplainedBytes }: Standing) => unexplainedBytes > 0],
  [
    'native memory is still rising',
    'inconclusive',
    ({ native, bounded }: Standing) =>
      native?.state === 'rising' && native.gainedBytes >= DOUBTFUL_NATIVE_BYTES && bounded.length === 0,
  ],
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
  return {
    leaks: proven.filter((suspect) => !perhapsBounded.includes(suspect)),
    bounded,
    perhapsBounded,
    unsettled: counted.filter((suspect) => !proven.includes(suspect) && !(suspect.nodesOwn && leaksResources)),
    native: nativeTrend(evidence),
    unexplainedBytes: unexplainedRise(evidence, [...bounded, ...open]),
    level: reachOf(evidence),
  };
}

/** What the evidence rules out, apart from the suspects. Nothing when it covers too few iterations. */
function reachOf(evidence: Evidence): Level | undefined {
  const { namings, plan, looks } = evidence;
  const needed = neededIterations(plan);
  const levels = namings.map(({ method, rounds: [first, second], look }): Level => {
    const iterations = first + second;
    if (method !== 'series') {
      // One snapshot sees what the samples mark, and they were spaced for the growth that it was to explain.
      const largest = Math.max(1, ...suspectsOf(evidence).map(({ bytesPerIteration }) => bytesPerIteration));
      const sampledBytes = tellingBytes(looks[look - 1].sampled?.intervalBytes ?? 0) / iterations;
      // With no snapshot, a leak can hide in the function that fills a cache, or a buffer that is flushed.
      const hiddenBytes = method === 'samples' ? Math.max(largest / 10, recurringFall(looks) / second) : 0;
      return {
        rule: 'no pile grows',
        iterations: looks[look].iteration - looks[0].iteration,
        smallestBytes: Math.max(largest / 20, sampledBytes, hiddenBytes),
      };
    }
    const rarest = Math.max(Math.min(first, second) / PILE_OBJECTS, Math.min(100, first, second));
    return {
      rule: 'no pile grows',
      iterations,
      rarest: Math.floor(rarest),
      smallestBytes: Math.max(1, NEGLIGIBLE_BYTES / iterations),
    };
  });
  // Iterations that were run only to reach the number that the user chose are too few to be judged by themselves.
  const recent = recentLooks(evidence);
  const looked = levelOf(recent) ?? (plan.iterations ? levelOf(recent.slice(0, -1)) : undefined);
  // Growth that cut a naming short has been followed since, with memory as a whole set against it.
  const isFollowed = recent.length > 2 && suspectsOf(evidence).length > 0;
  const followed = isFollowed ? { ...lastOf(levels), iterations: spanOf(looks) } : undefined;
  return [looked, ...levels.toReversed(), followed].find((level) => level && level.iterations >= needed);
}
