import { formatCount } from '../../../portable/quantities.js';
import { fitsInHeap } from '../../../verdict/bounds.js';
import { lastOf, spanOf } from '../../../verdict/readings.js';
import { type AtLimit, runAtLimit } from '../at-limit.js';
import { isSameCache, type Setup, type Target, unbounded } from '../targets.js';
import { ProgramCapacity } from './program-capacity.js';

async function holdFull(
  { trial, lies, targets }: Setup,
  { found, rates }: ProgramCapacity,
): Promise<AtLimit | undefined> {
  const isHeld = ({ containers }: Target): boolean => containers.some((at) => found.evicting.has(at));
  let atLimit: AtLimit | undefined;
  // The run sizes itself. Were it cut short on a slow machine, what grows at the limit would pass unseen.
  await lies.attempt(Number.POSITIVE_INFINITY, async () => {
    atLimit = await runAtLimit(
      trial,
      found,
      rates,
      targets.every((target) => isHeld(target) || targets.some((other) => isHeld(other) && isSameCache(other, target))),
    );
  });
  return atLimit;
}

/**
 * Looks for a cap on each container that has no limit yet. With `sweeps`, the timers run in each trial. Resolves to
 * what was seen with the caches held full, as they then still are.
 */
export async function testCapacity(setup: Setup, limitMs: number, sweeps: boolean): Promise<AtLimit | undefined> {
  const { trial, lies, targets: all, evidence, perEntry, worthTrying } = setup;
  // A cap is no help where what leaves a container stays alive, and a sweeper that is still at work would look like one.
  const targets = all.filter(({ outcome: { tried, sign } }) => !tried?.keptAfterMs && !tried?.outrunsSweeper && !sign);
  // A cache whose lifetime would fill the heap may also have a cap.
  const rates = targets.flatMap(({ named: { facts }, containers, limits }) =>
    containers.flatMap((at, index): [number, number][] => {
      const limit = limits.get(at);
      const isOpen = !limit || (limit.kind === 'expiry' && !fitsInHeap(limit, facts, evidence));
      return isOpen ? [[at, facts.countRates[index]]] : [];
    }),
  );
  if (rates.length === 0) return undefined;
  const experiment = new ProgramCapacity(trial, new Map(rates), perEntry, {
    mostEntries: worthTrying.entries,
    hasSweeper: sweeps,
    lastRound: spanOf(evidence.readings.slice(-2)),
  });
  const ended = await lies.attempt(limitMs, async () => {
    await lies.keepGrowing();
    await experiment.run();
  });
  const { caps, tried, threwAt, still, unfilled, cutShort } = experiment.found;
  const atLimit = await holdFull(setup, experiment);
  const isKeeping = (at: number): boolean => atLimit?.keptShares.has(at) === true;
  for (const { containers, limits } of targets)
    for (const at of containers)
      if (caps.has(at) && !isKeeping(at)) limits.set(at, { kind: 'capacity', entries: caps.get(at) ?? 0 });
  for (const target of targets) {
    // A table that has stopped growing along with the others of its cache shares their limit.
    const [limit] = targets.flatMap((other) => (isSameCache(other, target) ? [...other.limits.values()] : []));
    for (const at of limit ? target.containers : []) if (still.has(at)) target.limits.set(at, limit);
    const open = unbounded(target);
    const keeping = open.find(isKeeping);
    if (keeping !== undefined) {
      const kept = { keptAtLimit: { entries: caps.get(keeping) ?? 0, share: atLimit?.keptShares.get(keeping) ?? 0 } };
      [target.outcome.tried, target.untested.capacity] = [{ ...target.outcome.tried, ...kept }, false];
      continue;
    }
    // The number that was not reached may be the one that the cache goes by.
    const why = ended ?? cutShort;
    target.untested.capacity =
      why !== undefined ||
      !open.some((at) => (tried.get(at) ?? 0) >= Math.min(lastOf(trial.budget.rungs), worthTrying.entries / 10) / 2);
    if (target.untested.capacity && open.length > 0) target.ended.capacity = why;
    const entries = Math.min(...open.flatMap((at) => tried.get(at) ?? []));
    if (!why && Number.isFinite(entries)) target.outcome.tried = { ...target.outcome.tried, entries };
    const slots = open.flatMap((at) => unfilled.get(at) ?? [])[0];
    if (slots) target.outcome.sign = `it is an array that was made with ${formatCount(slots)} slots`;
    const threw = open.flatMap((at) => threwAt.get(at) ?? [])[0];
    if (threw) target.outcome.sign = `the program threw when it looked as if it had ${formatCount(threw)} entries`;
  }
  return atLimit;
}
