// The expiry experiment on a page. Snapshots confirm what the sizes of the containers suggest.
import { pageStartOfGroup } from '../../../analysis/page/page-suspects.js';
import { timeoutLimit } from '../budget.js';
import { hasHalved } from '../capacity.js';
import { searchLifetimes } from '../expiry.js';
import type { Target } from '../targets.js';
import type { PageLab } from './page-lab.js';
import type { PageTrial } from './page-trial.js';

/** The delay of the timeouts that are all that keeps a suspect. */
function timeoutOf({ named: { growth, suspect, facts } }: Target): number | undefined {
  if (facts.resource === 'timeout') return suspect.resources[0].delayMs;
  const shape = facts.hasContainer ? undefined : growth.shapeOf(suspect);
  return shape && pageStartOfGroup(growth, shape)?.timeoutMs;
}

/** What the browser holds stays until the page takes it back, and only a timer would do that unasked. */
export async function mayExpire(lab: PageLab, targets: Target[]): Promise<boolean> {
  if (targets.some(({ named: { facts } }) => facts.hasContainer || facts.untestable || !facts.entryRate)) return true;
  return lab('hasTimers');
}

export async function testExpiry(trial: PageTrial, targets: Target[]): Promise<void> {
  const skip = async (ms: number): Promise<void> => {
    // The time is skipped in two parts, for a sweeper that marks on one pass and removes on the next.
    for (const _ of [1, 2]) await trial.lab('skipTime', ms * 0.51);
  };
  const before = await trial.lab('read');
  const containers = targets.flatMap((target) => target.containers);
  const lifetimes = new Map<number, number>();
  const lifetimeOf = (target: Target): number =>
    Math.min(...target.containers.flatMap((at) => lifetimes.get(at) ?? []));
  const steps = searchLifetimes(trial, trial.perEntry, {
    containers,
    lifetimes,
    stepsMs: trial.budget.lifetimesMs.slice(containers.length > 0 ? 0 : -1),
    take: (ms) => skip(ms).then(() => trial.add(1)),
    hasExpired: (at, after) => hasHalved(before[at], after[at]),
  });
  let skippedMs = 0;
  for await ({ ms: skippedMs } of steps) if (targets.map(lifetimeOf).every(Number.isFinite)) break;
  const first = await trial.snapshot();
  for (const target of targets)
    if (target.named.facts.hasContainer) target.outcome.tried = { ...target.outcome.tried, ms: skippedMs };
  const shrunk = trial.shrunk(targets, first);
  if (shrunk.length === 0) return;
  for (let entry = 0; entry < trial.budget.confirmingEntries; entry++) {
    await skip(skippedMs);
    await trial.add(1);
  }
  const expired = trial.flat(shrunk, first, await trial.snapshot());
  const delays = targets.flatMap((target) => timeoutOf(target) ?? []);
  const hasCache = expired.some(({ named }) => named.facts.hasContainer);
  for (const target of expired) {
    const delayMs = timeoutOf(target) ?? 0;
    const latest = Math.min(lifetimeOf(target), skippedMs);
    const timed = Math.max(0, ...delays.filter((ms) => ms <= latest));
    const limit = timeoutLimit(trial.budget, delayMs, delayMs || timed || latest, hasCache);
    if (limit) target.outcome.limit = limit;
  }
}
