import { combine } from '../../result/combine.js';
import type { Result } from '../../result/result.js';
import type { Named } from '../named.js';

/** Adds the leaks that begin when a cache is full. `known` are the suspects that were already judged. */
export function withGrowthAtLimit(
  result: Result,
  known: readonly Named[],
  { result: full, confirmed }: { result: Result; confirmed: Named[] },
): Result {
  const isKnown = ({ facts }: Named): boolean => known.some((other) => other.facts.label === facts.label);
  // A suspect that was already judged grows in this measurement only because the experiment could not hold it full.
  if (full.verdict !== 'leaking' || confirmed.length === 0 || confirmed.some(isKnown)) return result;
  const begins = 'This growth begins once a cache is full. An experiment made the cache look full.';
  return combine(result, {
    verdict: 'leaking',
    rule: 'a suspect grew once a cache was full',
    reason: 'Memory kept growing while the caches were held at their limits.',
    leaks: full.leaks.map((leak) => ({ ...leak, tried: `${begins} ${leak.tried ?? ''}`.trim() })),
  });
}
