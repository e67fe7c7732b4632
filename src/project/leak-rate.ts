import { formatBytes } from '../portable/quantities.js';
import type { Leak, Result } from '../result/result.js';

/** How fast a leak grew when it was accepted. */
export interface Rate {
  count: number;
  bytes: number;
  per: string;
}

/** A rate of one object or more per iteration is counted almost exactly, so a second leaked object is detectable. */
const STEADY_COUNT = { from: 0.9, factor: 1.75 };
/** This is twice the variation between runs, which may measure an array or a Map just before or after it doubles. */
const NOISY_FACTOR = 4;
/** A rate per second varies more, because it also depends on the load and the machine. */
const TIMED_FACTOR = 10;
/** A smaller increase per iteration is only a few slots of a table, and is ignored whatever the ratio. */
const MIN_EXTRA_BYTES = 64;

/** A rate per snapshot counts as no rate, because the amount of work between two snapshots is unknown. */
export function rateOf(leak: Leak, { unit }: Result): Rate | undefined {
  if (leak.perSecond) return { ...leak.perSecond, per: 'second' };
  return leak.perIteration && unit !== 'snapshot' ? { ...leak.perIteration, per: unit ?? 'iteration' } : undefined;
}

/** Describes the excess when a rate is above the known one by more than runs normally vary. */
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

/** Keeps the recorded rate unless it has clearly changed, so that an update makes no needless diff. */
export function rateToRecord(rate: Rate, known: Rate | undefined): Rate {
  return known?.per === rate.per && !clearlyWorse(rate, known) && !clearlyWorse(known, rate) ? known : rate;
}
