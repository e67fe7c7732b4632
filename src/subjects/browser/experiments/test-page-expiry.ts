// Do the entries of a page's suspect go by the clock?
import { pageStartOfGroup } from '../../../analysis/page/page-suspects.js';
import type { PageLab } from './page-lab.js';
import { CONFIRMING, type PageTrial, type Target } from './page-trial.js';

const MINUTE = 60_000;
/** What stays longer than an hour stays for as long as most tabs are open. */
const LIFETIMES_MS = [MINUTE, 10 * MINUTE, 60 * MINUTE];

/** The delay of the timeouts that are all that keeps a suspect. */
function timeoutOf({ named: { growth, suspect, facts } }: Target): number | undefined {
  if (facts.resource === 'timeout') return suspect.resources[0].delayMs;
  const shape = facts.hasContainer ? undefined : growth.shapeOf(suspect);
  return shape && pageStartOfGroup(growth, shape)?.timeoutMs;
}

/** What the browser holds stays until the page takes it back, and only a timer would do that unasked. */
export async function mayExpire(lab: PageLab, targets: Target[]): Promise<boolean> {
  if (targets.some(({ named: { facts } }) => facts.hasContainer || facts.untestable || !facts.entryRate)) return true;
  return (await lab('pending')).some(({ type }) => type === 'timeout' || type === 'interval');
}

/** Time is moved on in steps, what is due runs, and the page is used once more. */
export async function testExpiry(trial: PageTrial, targets: Target[]): Promise<void> {
  const skip = async (ms: number): Promise<void> => {
    // Twice, for a sweeper that marks on one pass and removes on the next.
    for (const _ of [1, 2]) await trial.lab('skipTime', ms * 0.51);
  };
  const before = await trial.lab('read');
  const lifetimes = new Map<Target, number>();
  const steps = targets.some(({ containers }) => containers.length > 0) ? LIFETIMES_MS : LIFETIMES_MS.slice(-1);
  let skippedMs = 0;
  for (const ms of steps) {
    await skip(ms - skippedMs);
    skippedMs = ms;
    const after = await trial.run(1);
    const hasEmptied = (at: number): boolean => (after[at]?.size ?? 0) < (before[at]?.size ?? 0) / 2;
    for (const target of targets)
      if (!lifetimes.has(target) && target.containers.some(hasEmptied)) lifetimes.set(target, ms);
    if (lifetimes.size === targets.length) break;
  }
  const first = await trial.snapshot();
  for (const target of targets)
    if (target.named.facts.hasContainer) target.outcome.tried = { ...target.outcome.tried, ms: skippedMs };
  const all = targets.map(({ named }) => named);
  const shrunk = trial.shrunk(all, first);
  if (shrunk.length === 0) return;
  for (let entry = 0; entry < CONFIRMING; entry++) {
    await skip(skippedMs);
    await trial.run(1);
  }
  const level = trial.level(shrunk, first, await trial.snapshot());
  const expired = targets.filter(({ named }) => level.includes(named));
  const delays = targets.flatMap((target) => timeoutOf(target) ?? []);
  const hasCache = expired.some(({ named }) => named.facts.hasContainer);
  for (const target of expired) {
    // A short timeout ends a notice or an animation. A long one that is no cache's was meant to be cleared.
    if (!hasCache && (timeoutOf(target) ?? 0) >= MINUTE) continue;
    const latest = lifetimes.get(target) ?? skippedMs;
    const timed = Math.max(0, ...delays.filter((ms) => ms <= latest));
    target.outcome.limit = { kind: 'expiry', lifetimeMs: timeoutOf(target) || timed || latest };
  }
}
