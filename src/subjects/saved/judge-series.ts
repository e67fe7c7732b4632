// Saved snapshots are judged by the trend that a scan uses. Each interval between two of them counts as one iteration.
import { gainOf, gains } from '../../analysis/growth/suspects.js';
import type { Candidate } from '../../memlab/filter-leaks.js';
import { NOTICEABLE, PROOF } from '../../verdict/proof.js';
import { type Account, trendOf } from '../../verdict/trend.js';

export const bytesGained = ({ suspect }: Candidate): number => gainOf(suspect.bytes);

function reaches(candidate: Candidate, least: typeof PROOF): boolean {
  return (candidate.growth.entries(candidate.suspect) ?? 0) >= least.entries || bytesGained(candidate) >= least.bytes;
}

export const isNoticeable = (candidate: Candidate): boolean => reaches(candidate, NOTICEABLE);

export const keepsSwelling = (bytes: number[]): boolean => gains(bytes).every((gain) => gain >= NOTICEABLE.bytes);

/** Unlike a scan, saved snapshots allow no further reading, so growth that stops may only mean an idle program. */
export function standingOf(candidate: Candidate): 'leak' | 'open' | 'negligible' {
  const { amounts, basis } = candidate.suspect;
  const account: Account = {
    points: amounts.map((amount, iteration) => ({ iteration, amount })),
    unit: basis === 'bytes' ? 'bytes' : 'entries',
    rate: gainOf(amounts) / (amounts.length - 1),
    noise: 0,
    proof: gainOf(amounts),
  };
  if (trendOf(account) === 'rising' && reaches(candidate, PROOF)) return 'leak';
  // An array that was resized once, early on, may still be filling the capacity that it gained.
  const growsThroughout = gains(amounts).every((gain) => gain > 0);
  return reaches(candidate, growsThroughout ? NOTICEABLE : PROOF) ? 'open' : 'negligible';
}
