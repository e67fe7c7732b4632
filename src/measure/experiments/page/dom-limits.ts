// Tests for the limits that only pages have: on an array that is replaced at each change, and on an element's children.
import { formatCount } from '../../../portable/quantities.js';
import { lastOf } from '../../../verdict/readings.js';
import type { Target } from '../targets.js';
import type { PageTrial } from './page-trial.js';

/** This many entries lead from just below a limit to just past it, whether it is checked before or after a write. */
const CROSSING = 6;

/** Tests an array that is replaced by a slice on each change, and the DOM that is drawn from one. */
export async function testSlicing(trial: PageTrial, targets: Target[]): Promise<void> {
  if (!targets.some(({ named }) => named.facts.untestable)) return;
  await trial.lab('lowerSlices');
  await trial.add(2);
  const limits = await trial.lab('sliceLimits');
  if (limits.length === 0) return;
  for (const { outcome } of await trial.flatDuring(targets))
    outcome.limit = { kind: 'capacity', entries: Math.max(...limits) };
}

/** Tests DOM that accumulates in one element, whose children the page may count. */
export async function testChildCount(trial: PageTrial, targets: Target[]): Promise<void> {
  if (!targets.some(({ attacher }) => attacher)) return;
  const [least = 0, errorsBefore] = [await trial.lab('feignChildren'), await trial.lab('errors')];
  let hasThrown = false;
  const stopsAt = async (count: number): Promise<boolean> => {
    const before = (await trial.lab('feignChildren', count)) ?? 0;
    await trial.add(1);
    // Code that threw before it came to the write has not shown a limit.
    const hasStopped = ((await trial.lab('feignChildren')) ?? 0) <= before;
    hasThrown = hasStopped && (await trial.lab('errors')) > errorsBefore;
    return hasStopped && !hasThrown;
  };
  if (least === 0) return;
  if (!(await stopsAt(lastOf(trial.budget.rungs)))) {
    for (const { attacher, outcome } of targets)
      if (hasThrown && attacher) outcome.unfinished = 'the page threw when its element was made to look full';
    return;
  }
  let [below, entries] = [least, lastOf(trial.budget.rungs)];
  while (entries - below > 1) {
    const middle = Math.round(Math.sqrt(below * entries));
    [below, entries] = (await stopsAt(middle)) ? [below, middle] : [middle, entries];
  }
  const runAtLimit = async (): Promise<void> => {
    for (let entry = 0; entry < trial.budget.confirmingEntries; entry++) await stopsAt(entries);
  };
  for (const { outcome } of await trial.flatDuring(targets, runAtLimit)) outcome.limit = { kind: 'capacity', entries };
}

/** Tests an array that is replaced by code that checks its length. Only real iterations can reach such a limit. */
export async function testLengthCheck(trial: PageTrial, targets: Target[]): Promise<void> {
  const untestable = targets.filter(({ named }) => named.facts.untestable);
  if (untestable.length === 0) return;
  for (const _ of [1, 2]) {
    await trial.lab('compareCopies');
    await trial.add(1);
  }
  const limits = (await trial.lab('lengthLimits')).map(({ limit, length, gain }) => ({
    limit,
    rounds: Math.floor((limit - length) / gain),
  }));
  let [done, msLeft] = [0, trial.budget.fillingMs];
  for (const { limit, rounds } of limits.sort((a, b) => a.rounds - b.rounds)) {
    if (untestable.every(({ outcome }) => outcome.limit)) return;
    if (done > 0 && rounds < done - trial.budget.confirmingEntries) continue;
    const ahead = Math.max(0, rounds - done - CROSSING / 2);
    msLeft -= trial.msFor(ahead);
    if (msLeft < 0) {
      for (const { outcome } of untestable)
        if (!outcome.limit) outcome.sign = `its code checks a length against ${formatCount(limit)}`;
      return;
    }
    await trial.add(ahead);
    const below = await trial.snapshot();
    await trial.add(CROSSING);
    const crossed = await trial.snapshot();
    await trial.add();
    done += ahead + CROSSING + trial.budget.confirmingEntries;
    // The array may let go of many entries at once, or of one for each that comes.
    const flat = [...trial.flat(targets, below, crossed), ...trial.flat(targets, crossed, await trial.snapshot())];
    for (const { outcome } of flat) outcome.limit ??= { kind: 'capacity', entries: limit };
    for (const { outcome } of untestable.filter((target) => !flat.includes(target)))
      outcome.tried = { ...outcome.tried, entries: limit };
  }
}
