// Does a page's suspect stop at a number of entries? There is one test for each way in which pages keep a cap.
import { formatCount } from '../../../portable/quantities.js';
import { lastOf } from '../../../verdict/readings.js';
import type { Target } from '../targets.js';
import { PageCapacity } from './page-capacity.js';
import type { PageTrial } from './page-trial.js';

/** Entries from just below a limit to just past it, whether the check comes before the addition or after. */
const CROSSING = 6;

export async function testCapacity(trial: PageTrial, targets: Target[]): Promise<void> {
  const containers = targets.flatMap((target) => target.containers);
  if (containers.length === 0) return;
  const experiment = new PageCapacity(trial, containers);
  await experiment.run();
  const { caps, gains, passed, broken } = experiment;
  for (const { containers, outcome } of targets) {
    const uncapped = containers.filter((at) => gains.has(at) && !caps.has(at));
    const entries = Math.min(lastOf(trial.budget.rungs), ...uncapped.map((at) => passed.get(at) ?? 0));
    if (uncapped.length > 0 && entries > 0) outcome.tried = { ...outcome.tried, entries };
    if (uncapped.some((at) => broken.has(at))) outcome.unfinished = 'the page threw when it was made to look full';
  }
  if (caps.size === 0) return;
  for (const { containers, outcome } of await trial.flatDuring(targets, () => experiment.runAtLimits())) {
    // What the cached views hold in turn, such as their timers, stops with them.
    const [entries] = [...containers.flatMap((at) => caps.get(at) ?? []), ...caps.values()];
    outcome.limit = { kind: 'capacity', entries };
    delete outcome.unfinished;
  }
}

/** For an array that is replaced on each change, and for the DOM that is drawn from one. */
export async function testSlicing(trial: PageTrial, targets: Target[]): Promise<void> {
  if (!targets.some(({ named }) => named.facts.untestable)) return;
  await trial.lab('lowerSlices');
  await trial.add(2);
  const limits = await trial.lab('sliceLimits');
  if (limits.length === 0) return;
  for (const { outcome } of await trial.flatDuring(targets))
    outcome.limit = { kind: 'capacity', entries: Math.max(...limits) };
}

/** For DOM that piles up in one element, whose children the page may count. */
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

/** For an array that is replaced on each change by code that checks its length. Only running gets it there. */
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
    // It lets go of many entries at once, or of one for each that comes.
    const flat = [...trial.flat(targets, below, crossed), ...trial.flat(targets, crossed, await trial.snapshot())];
    for (const { outcome } of flat) outcome.limit ??= { kind: 'capacity', entries: limit };
    for (const { outcome } of untestable.filter((target) => !flat.includes(target)))
      outcome.tried = { ...outcome.tried, entries: limit };
  }
}
