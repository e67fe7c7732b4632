import { gains } from '../../analysis/growth/suspects.js';
import type { Candidate } from '../memlab/filter-leaks.js';

/** As in a scan that has run out of time: warm-up gains fewer entries in any one place, and a write buffer holds less. */
const ENOUGH = { entries: 20, bytes: 256e3 };
/** Less than this is a few lazily made objects, or a table that has rehashed. */
const NOTICEABLE = { entries: 4, bytes: 8e3 };
/** Growth that ends below this share of its slowest earlier interval may be a cache that has filled. */
const STEADY_SHARE = 0.5;
/** Stores grow in steps of half their size or more, so their rates are known far less exactly. */
const STEADY_BYTES_SHARE = 0.2;
/** Of the intervals. A program may have been idle in some. */
const GROWING_SHARE = 0.75;

export const bytesGained = ({ suspect: { bytes } }: Candidate): number => bytes[bytes.length - 1] - bytes[0];

function reaches(candidate: Candidate, least: typeof ENOUGH): boolean {
  return (candidate.growth.entries(candidate.suspect) ?? 0) >= least.entries || bytesGained(candidate) >= least.bytes;
}

export const isNoticeable = (candidate: Candidate): boolean => reaches(candidate, NOTICEABLE);

export const keepsSwelling = (bytes: number[]): boolean => gains(bytes).every((gain) => gain >= NOTICEABLE.bytes);

/**
 * A scan runs on until a suspect either levels off or outlasts any cache. Saved snapshots allow no second look, and do
 * not say how much work lay between them, so only growth in nearly every interval counts.
 */
export function standingOf(candidate: Candidate): 'leak' | 'open' | 'negligible' {
  const gained = gains(candidate.suspect.amounts);
  const last = gained[gained.length - 1];
  const earlier = gained.slice(0, -1).filter((gain) => gain > 0);
  const share = candidate.suspect.basis === 'bytes' ? STEADY_BYTES_SHARE : STEADY_SHARE;
  const throughout = last > 0 && earlier.length + 1 >= gained.length * GROWING_SHARE;
  if (throughout && last >= Math.min(...earlier) * share && reaches(candidate, ENOUGH)) return 'leak';
  // An array that took its one step early may still be filling the room that it gained.
  return reaches(candidate, throughout ? NOTICEABLE : ENOUGH) ? 'open' : 'negligible';
}
