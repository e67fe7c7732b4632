import { formatBytes, formatCount, formatDuration } from '../../portable/quantities.js';
import type { Bound } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import { bytesAtLimit } from '../../verdict/bounds.js';
import type { Evidence } from '../../verdict/evidence.js';
import { holderTrend, isBareTimeout } from '../../verdict/holders.js';
import type { Conclusion } from '../../verdict/judge.js';
import { suspectsOf } from '../../verdict/sightings.js';
import { PROGRAM_BUDGET } from '../experiments/budget.js';

/** A holder that gained fewer entries per iteration is a table that filled during warm-up, and is not worth a note. */
const NOTED_RATE = 0.5;

/** Returns one bound for each cache, however many tables the cache is made of. */
export function boundsOf({ bounded, leaks }: Conclusion, evidence: Evidence): Bound[] {
  const tested = bounded.flatMap((suspect): Bound | [] => {
    const limit = evidence.outcomes?.[suspect.id].limit;
    if (!limit || isBareTimeout(suspect)) return [];
    // A flushed batch's largest size was not seen, so it is reported as growth that stopped by itself.
    if (limit.kind === 'flush') return { holder: suspect.label, kind: 'levelled' };
    // Once entries have begun to expire, an attribution sees only the net gain. The fastest saw what is added.
    const sightings = evidence.attributions.flatMap(({ suspects }) =>
      suspects.filter(({ keys }) => keys.some((key) => suspect.keys.includes(key))),
    );
    const bytesPerIteration = Math.max(
      ...(limit.kind === 'expiry' ? sightings : [suspect]).map((each) => each.bytesPerIteration),
    );
    return {
      holder: suspect.label,
      ...limit,
      bytes: Math.round(bytesAtLimit(limit, { ...suspect, bytesPerIteration }, evidence)),
    };
  });
  const current = suspectsOf(evidence);
  const isGone = ({ keys }: (typeof current)[number]): boolean =>
    !current.some((other) => other.keys.some((key) => keys.includes(key)));
  const levelled = evidence.attributions
    .flatMap(({ method, suspects }) => (method === 'series' && leaks.length === 0 ? suspects : []))
    .filter((suspect) => (current.includes(suspect) ? holderTrend(suspect, evidence) === 'flat' : isGone(suspect)))
    .filter(({ entryRate = 0 }) => entryRate >= NOTED_RATE)
    .map(({ label }): Bound => ({ holder: label, kind: 'levelled' }));
  const byHolder = new Map<string, Bound>();
  for (const bound of [...tested, ...levelled]) {
    const known = byHolder.get(bound.holder);
    if (!known) byHolder.set(bound.holder, bound);
    else if (known.bytes !== undefined) known.bytes += bound.bytes ?? 0;
  }
  return [...byHolder.values()];
}

export function describeBound({ holder, kind, entries = 0, lifetimeMs = 0, bytes = 0, thread }: Bound): string {
  const name = thread ? `${holder}, in ${thread},` : holder;
  const size = formatBytes(significant(bytes));
  if (kind === 'capacity') return `${name} is capped at ${formatCount(entries)} entries, about ${size}.`;
  if (kind === 'expiry' && lifetimeMs <= PROGRAM_BUDGET.lifetimesMs[0])
    return `${name} holds each entry for at most ${formatDuration(lifetimeMs)}: up to ${size} at this rate.`;
  if (kind === 'expiry') return `${name} holds each entry about ${formatDuration(lifetimeMs)}: ${size} at this rate.`;
  return `${name} grew at first, and then stopped growing.`;
}
