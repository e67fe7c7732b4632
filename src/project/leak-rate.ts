import { formatBytes } from '../portable/quantities.js';
import type { Leak, Result } from '../result/result.js';

/** How fast a leak grew when it was accepted. */
export interface Rate {
  count: number;
  bytes: number;
  per: string;
}

/** One object or more an iteration is counted almost exactly, so a second one shows. */
const STEADY_COUNT = { from: 0.9, factor: 1.75 };
/** Twice the spread between runs: an array or a Map is measured just before or just after it doubles. */
const NOISY_FACTOR = 4;
/** A rate per second also follows the load and the machine. */
const TIMED_FACTOR = 10;
/** Less than this an iteration is a few slots of a table, whatever the ratio. */
const MIN_EXTRA_BYTES = 64;

/** Undefined per snapshot too: how much happened between two snapshots is unknown. */
export function rateOf(leak: Leak & { perSecond?: Leak['perIteration'] }, { unit }: Result): Rate | undefined {
  if (leak.perSecond) return { ...leak.perSecond, per: 'second' };
  return leak.perIteration && unit !== 'snapshot' ? { ...leak.perIteration, per: unit ?? 'iteration' } : undefined;
}

/** Says how, when a rate is further above the known one than runs differ. */
export function clearlyWorse(rate: Rate, known: Rate): string | undefined {
  if (rate.per !== known.per) return undefined;
  const factor = rate.per === 'second' ? TIMED_FACTOR : NOISY_FACTOR;
  const isSteady = rate.per !== 'second' && known.count >= STEADY_COUNT.from;
  if (known.count > 0 && rate.count > known.count * (isSteady ? STEADY_COUNT.factor : factor)) {
    return `${rate.count} per ${rate.per}, and the baseline accepts ${known.count}`;
  }
  // A resource that no object holds has no size to compare with.
  if (known.bytes > 0 && rate.bytes > Math.max(known.bytes * factor, known.bytes + MIN_EXTRA_BYTES)) {
    return `${formatBytes(rate.bytes)} per ${rate.per}, and the baseline accepts ${formatBytes(known.bytes)}`;
  }
  return undefined;
}

/** A rate that has not clearly changed stays as it is written, so that an update makes no needless diff. */
export function rateToRecord(rate: Rate, known: Rate | undefined): Rate {
  return known?.per === rate.per && !clearlyWorse(rate, known) && !clearlyWorse(known, rate) ? known : rate;
}
