import { channel } from 'node:diagnostics_channel';
import { formatBytes, formatCount, formatDuration } from '../../portable/quantities.js';
import { formatLocation, triggerText } from '../../report/wording.js';
import type { Leak, Undecided } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import type { WatchFinding } from '../finding.js';
import { logLine, stamp } from '../log.js';
import type { Forecast } from '../memory.js';
import type { WatchSettings } from '../options.js';

const findings = channel('leakhound:finding');

function messageOf(leak: Leak | Undecided, addedAt: string | undefined, forecast: Forecast | undefined): string {
  const { title, holders, perIteration: rate, trigger, kind, count } = leak;
  const pace = rate && (rate.count > 0 ? formatCount(rate.count) : formatBytes(rate.bytes));
  const what =
    kind === 'undisposed'
      ? `${title} × ${formatCount(count)} were collected without being disposed`
      : `${title} keeps growing`;
  return [
    `${what}${pace ? `, by ${pace} a second` : ''}${holders[0] && kind === 'growth' ? `, in ${holders[0].text}` : ''}.`,
    addedAt && `${kind === 'growth' ? 'Added' : kind === 'resource' ? 'Opened' : 'Created'} at ${addedAt}.`,
    trigger && `Triggered by ${triggerText(trigger)}.`,
    'why' in leak && leak.why,
    forecast &&
      `At the present rate, memory reaches the ${forecast.limit}'s limit in about ${formatDuration(1000 * significant(forecast.secondsLeft, 2))}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** Logs a finding, and gives it to `onFinding` and to the diagnostics channel. */
export function announce(
  leak: Leak | Undecided,
  forecast: Forecast | undefined,
  { log, onFinding }: WatchSettings,
): void {
  const [place] = leak.addedAt ?? leak.createdAt ?? [];
  const addedAt = place && formatLocation(place);
  const { fingerprint, title, holders, trigger, count, perIteration, hint } = leak;
  const logged: Omit<WatchFinding, 'leak'> = {
    leakhound: 'why' in leak ? 'undecided' : 'leak',
    message: messageOf(leak, addedAt, forecast),
    ...stamp(),
    fingerprint,
    title,
    holder: holders[0]?.text,
    addedAt,
    trigger,
    count,
    countPerSecond: perIteration?.count ?? 0,
    bytesPerSecond: forecast && significant(forecast.bytesPerSecond),
    secondsLeft: forecast && Math.round(forecast.secondsLeft),
    limit: forecast?.limit,
    hint,
  };
  if (log !== false) logLine(logged);
  const finding = structuredClone({ ...logged, leak });
  findings.publish(finding);
  void (async () => onFinding?.(finding))().catch(() => {});
}
