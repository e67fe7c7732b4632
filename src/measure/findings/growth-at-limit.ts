import { combine } from '../../result/combine.js';
import type { Result } from '../../result/result.js';
import type { Named } from '../named.js';

/** Adds the leaks that a second measurement found while the caches were held full. */
export function withGrowthAtLimit(
  result: Result,
  { result: full, confirmed, hasRepeats }: { result: Result; confirmed: Named[]; hasRepeats?: boolean },
): Result {
  if (full.verdict === 'failed') {
    const reason = `The program failed while an experiment held its caches full, so growth in that state was not measured. ${full.reason}`;
    return combine(result, { verdict: 'inconclusive', rule: 'a limit could not be tested', reason, leaks: [] });
  }
  if (full.verdict !== 'leaking' || confirmed.length === 0 || hasRepeats) return result;
  const begins = 'This grew while an experiment held the caches at their limits.';
  return combine(result, {
    verdict: 'leaking',
    rule: 'a suspect grew once a cache was full',
    reason: 'Memory kept growing while the caches were held at their limits.',
    leaks: full.leaks.map((leak) => ({ ...leak, tried: `${begins} ${leak.tried ?? ''}`.trim() })),
  });
}
