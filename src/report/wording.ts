import type { SourceLocation } from '../portable/frame.js';
import { formatAmount, formatBytes, formatCount, formatDuration } from '../portable/quantities.js';
import { KEPT_BY_NODE } from '../result/holder.js';
import type { Holder, Leak, LeakKind, Report, Result, Trigger, Verdict } from '../result/result.js';
import { highPeakLines, OVER_PEAK, verdictWord } from './peak-text.js';
import { leftOutLines } from './routes-text.js';

export const VERDICT_MARKS: Record<Verdict, string> = { clean: '✔', leaking: '✖', inconclusive: '?', failed: '!' };

export const KIND_PHRASES: Record<LeakKind, string> = {
  growth: 'growing',
  retained: 'still reachable',
  undisposed: 'never disposed',
  resource: 'left open',
  peak: 'above the limit',
};

export function formatLocation({ file, line, column }: SourceLocation): string {
  if (line <= 0) return file;
  return column > 0 ? `${file}:${line}:${column}` : `${file}:${line}`;
}

/** Returns the leak's title, adding the tracker's label when the title lacks it. */
export function leakName({ title, label }: Leak): string {
  return label && !title.includes(label) ? `${title} "${label}"` : title;
}

/** If every request of a load triggers the leak, the rate per request is the same and has been measured for longer. */
function ratePerTrigger({ trigger, perIteration }: Leak, unit: Result['unit']): Trigger['perRequest'] {
  const isOfAll =
    unit === 'request' && !trigger?.when && (trigger?.perRequest?.bytes ?? 0) < 1.5 * (perIteration?.bytes ?? 0);
  return isOfAll ? undefined : trigger?.perRequest;
}

/** Formats a trigger as in `GET /users/:id/export, when the client leaves early`. */
export function triggerText({ request, otherRequests = [], when, status, job, runBy }: Trigger): string {
  if (!request) return `${job}, run by ${runBy} outside any request`;
  const others =
    otherRequests.length > 2 ? [otherRequests[0], `${otherRequests.length - 1} more routes`] : otherRequests;
  const ending = {
    aborted: ', when the client leaves early',
    failed: `, when it fails${status ? ` with ${status}` : ''}`,
  };
  return new Intl.ListFormat('en').format([request, ...others]) + (when ? ending[when] : '');
}

/** Formats what follows a leak's name, as in ` × 1 per iteration, 2.4 kB per iteration, never disposed`. */
export function leakFigures(leak: Leak, { unit }: Result): string {
  const perRequest = ratePerTrigger(leak, unit);
  const { count, bytes = 0 } = perRequest ?? leak.perIteration ?? leak.perSecond ?? leak;
  const noun = perRequest ? 'triggering request' : (unit ?? 'iteration');
  const per = leak.perIteration ? ` per ${noun}` : leak.perSecond ? ' per second' : '';
  const parts = [count > 0 ? ` × ${formatCount(count)}${per}` : ''];
  if (bytes > 0) parts.push(`${formatBytes(bytes)}${per}`);
  if (leak.perIteration?.nativeBytes && !perRequest)
    parts.push(`and ${formatBytes(leak.perIteration.nativeBytes)} of native memory`);
  if (leak.perSecond) parts.push(`${formatBytes(bytes * 3600)} per hour`);
  // A rate already says that it grows.
  if (leak.kind !== 'growth' || !per) parts.push(KIND_PHRASES[leak.kind]);
  return parts.join(', ');
}

export const leakHeadline = (leak: Leak, result: Result): string => leakName(leak) + leakFigures(leak, result);

/** The sentence that formats other than text add about a leak's trigger. */
export const triggerLines = ({ trigger }: Leak): string[] => (trigger ? [`Triggered by ${triggerText(trigger)}.`] : []);

/** Formats a verdict as in `leaking after 6,400 iterations (3.1 s)`. */
export function resultOutcome(result: Result): string {
  const { iterations, unit, durationMs } = result;
  const amount = iterations ? ` after ${formatAmount(iterations, unit ?? 'iteration')}` : '';
  const duration = durationMs === undefined || (amount && unit === 'second') ? '' : ` (${formatDuration(durationMs)})`;
  return verdictWord(result) + amount + duration;
}

/** Returns the detection limits of a clean result, which its `reason` states in words. */
export const reachLines = ({ reach, reason }: Result): string[] =>
  reach && reason ? [reason.replaceAll('\n', ' ')] : [];

/** Describes each undecided holder: what it retains, where, and why, unless the result's reason already says why. */
export function undecidedLines(result: Result): string[][] {
  return (result.undecided ?? []).map((leak) => [
    leakHeadline(leak, result),
    ...leak.holders.slice(0, 1).map(({ text }) => `held by ${text}`),
    ...(leak.addedAt ?? []).slice(0, 1).map((frame) => `added at ${formatLocation(frame)}`),
    ...(leak.why === result.reason ? [] : [leak.why]),
  ]);
}

/** Returns one line for each undecided holder, and one for any other doubt that a leaking result has. */
export function doubtLines(result: Result): string[] {
  return [...undecidedLines(result).map((lines) => lines.join('; ')), ...otherDoubts(result)].map(
    (line) => `Undecided: ${line}`,
  );
}

export const otherDoubts = ({ unjudged, undecided = [] }: Result): string[] =>
  unjudged && !undecided.some(({ why }) => why === unjudged) ? [unjudged] : [];

/** Lists the detection limits, the doubts and the notes. The notes include each limit that was found. */
export const remarkLines = (result: Result): string[] => [
  ...reachLines(result),
  ...doubtLines(result),
  ...leftOutLines(result.routes),
  ...highPeakLines(result),
  ...(result.notes ?? []),
];

/** Counts the results, as in `2 leaking, 5 clean, 1 leak ignored`. */
export function reportTally({ results, shard }: Report): string {
  const parts = ['failed', 'leaking', OVER_PEAK, 'inconclusive', 'clean'].flatMap((verdict) => {
    const count = results.filter((result) => verdictWord(result) === verdict).length;
    return count > 0 ? [`${formatCount(count)} ${verdict}`] : [];
  });
  const ignored = results.reduce((sum, result) => sum + result.ignored.length, 0);
  if (ignored > 0) parts.push(`${formatAmount(ignored, 'leak')} ignored`);
  return parts.join(', ') || (shard ? `shard ${shard.index}/${shard.total} has no scenarios` : 'nothing was measured');
}

export const packageText = ({ name, version }: { name: string; version?: string }): string =>
  version ? `${name}@${version}` : name;

/** The holders that the user can act on. Node's own tables let go once those are removed, so they come only if alone. */
export function actionableHolders({ holders }: Leak): Holder[] {
  const actionable = holders.filter(({ remedy }) => remedy !== KEPT_BY_NODE);
  return actionable.length > 0 ? actionable : holders;
}

/** What to say beside the marked reference of one of a leak's holders. */
export function removalAdvice(holder: Holder, leak: Leak): string {
  const inPackage = holder.package && !holder.remedy ? ` (in ${packageText(holder.package)})` : '';
  const frees = holder.freesBytes ?? 0;
  // One iterator's listeners are all removed by ending it.
  const isOneFix = holder.remedy === 'end this iterator';
  const { length } = actionableHolders(leak);
  const shared = length > 1 && frees < leak.bytes / 2;
  if (shared && isOneFix) return holder.remedy ?? '';
  const effect = shared ? `, and the other${length > 2 ? 's' : ''}` : frees > 0 ? `: frees ${formatBytes(frees)}` : '';
  const isOpenResource = leak.kind === 'resource' && holder.steps.length === 1;
  return `${holder.remedy ?? (isOpenResource ? 'close this' : 'remove this reference')}${inPackage}${effect}`;
}

export function childrenText({ children = [] }: Leak): string {
  return children.map(({ className, count }) => `${className} × ${formatCount(count)}`).join(', ');
}

/** Returns a heading and a line for each baseline entry that matches nothing, or no lines if there is none. */
export function staleLines({ staleBaseline = [] }: Report): string[] {
  if (staleBaseline.length === 0) return [];
  const [subject, them] =
    staleBaseline.length === 1 ? ['entry no longer matches', 'it'] : ['entries no longer match', 'them'];
  return [
    `${formatCount(staleBaseline.length)} baseline ${subject}. Remove ${them} with --update-baseline.`,
    ...staleBaseline.map(
      ({ fingerprint, title, holder }) => `   ${fingerprint}  ${title}${holder ? `, held by ${holder}` : ''}`,
    ),
  ];
}
