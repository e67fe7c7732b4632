import { combine } from '../../result/combine.js';
import type { Result } from '../../result/result.js';
import type { Named } from '../named.js';

/** Adds the leaks that a second measurement found while the caches were held full. `known` were judged before. */
export function withGrowthAtLimit(
  result: Result,
  known: readonly Named[],
  { result: full, confirmed }: { result: Result; confirmed: Named[] },
): Result {
  if (full.verdict === 'failed') {
    const reason = `The program failed while an experiment held its caches full, so growth in that state was not measured. ${full.reason}`;
    return combine(result, { verdict: 'inconclusive', rule: 'a limit could not be tested', reason, leaks: [] });
  }
  // A known cache seems to grow in this measurement even when it is full, since the checkpoint keeps its evicted keys.
  const isKnown = ({ facts }: Named): boolean => known.some((other) => other.facts.label === facts.label);
  if (full.verdict !== 'leaking' || confirmed.length === 0 || confirmed.some(isKnown)) return result;
  const begins = 'This grew while an experiment held the caches at their limits.';
  return combine(result, {
    verdict: 'leaking',
    rule: 'a suspect grew once a cache was full',
    reason: 'Memory kept growing while the caches were held at their limits.',
    leaks: full.leaks.map((leak) => ({ ...leak, tried: `${begins} ${leak.tried ?? ''}`.trim() })),
  });
}
