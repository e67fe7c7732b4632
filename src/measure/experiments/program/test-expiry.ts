import { locateInventory } from '../../../analysis/inventory/locate-inventory.js';
import type { ContainerReading } from '../../../runtime/experiments/container-lab.js';
import { timerSite } from '../../../runtime/experiments/early-timers.js';
import { isBareTimeout } from '../../../verdict/holders.js';
import { gainOver, lastOf } from '../../../verdict/readings.js';
import { suspectsOf } from '../../../verdict/sightings.js';
import { timeoutLimit } from '../budget.js';
import { noteReplaced } from '../flushes.js';
import { hasOtherHolder, hasSweeper, type Setup, type Target, unbounded } from '../targets.js';
import type { Trial } from '../trial.js';
import { FREED_SHARE, ProgramExpiry } from './program-expiry.js';
import { SweepOnUse } from './sweep-on-use.js';

/** The experiments themselves move memory by tens of kB. */
const WEIGHABLE_BYTES = 100e3;
/** The experiment adds about 40 entries to what has no container. */
const CLOCK_WATCH = { entries: 60, ms: 2000 };
/** Finding a timer by its id walks the heap. */
const MAX_TIMERS_BY_ID = 4;

/** Gives a lifetime to each target whose entries go by the clock and are freed. Resolves to whether any went at all. */
export async function testExpiry(setup: Setup, limitMs: number, fireTimers: boolean): Promise<boolean> {
  const { trial, lies, targets: all, evidence, perEntry, worthTrying } = setup;
  const hasBareTimeouts = all.some(({ named }) => isBareTimeout(named.facts));
  const targets = all.filter((target) =>
    target.containers.length > 0 ? unbounded(target).length > 0 || hasBareTimeouts : !target.named.facts.resource,
  );
  if (targets.length === 0) return false;
  // A container that is replaced by a copy at each write has gone by now, and cannot be counted.
  const readings = await trial.readCollected().catch((): ContainerReading[] => []);
  noteReplaced(targets, readings, evidence);
  const countable = (target: Target): number[] => target.containers.filter((at) => readings[at]?.size);
  // Memory as a whole can stand for only one suspect: the one that has most of the growth.
  const total = all.reduce((sum, { named }) => sum + named.facts.bytesPerIteration, 0);
  const dominant = targets.find(({ named }) => named.facts.bytesPerIteration > total / 2);
  const heldBytes = Math.min(
    gainOver(evidence.readings),
    (dominant?.named.facts.bytesPerIteration ?? 0) * lastOf(evidence.readings).iteration,
  );
  const weighed = dominant && countable(dominant).length === 0 && heldBytes >= WEIGHABLE_BYTES ? dominant : undefined;
  // Nothing would show that entries had gone.
  if (!weighed && targets.every((target) => countable(target).length === 0) && !trial.mishap) return false;
  if (weighed && targets.every((target) => countable(target).length === 0) && (await ignoresTime(setup, targets))) {
    for (const target of targets) target.untested.expiry = false;
    weighed.outcome.tried = { ...weighed.outcome.tried, ignoresTime: true };
    return false;
  }
  const slots = targets
    .filter((target) => fireTimers && !target.named.facts.entryRate && hasSweeper(target))
    .flatMap(countable);
  const isAlone = suspectsOf(evidence).every(
    (other) => other === dominant?.named.facts || isBareTimeout(other) || (other.entryRate ?? 0) * perEntry < 0.1,
  );
  const experiment = new ProgramExpiry(trial, perEntry, new SweepOnUse(trial, perEntry, total), {
    containers: targets.flatMap(countable),
    slots,
    heldBytes: weighed && heldBytes,
    longestMs: worthTrying.ms,
    hasSweeper: targets.some(hasSweeper),
    alone: isAlone ? dominant && unbounded(dominant) : undefined,
  });
  const sites = new Map<Target, string[]>();
  const ended = await lies.attempt(limitMs, async () => {
    for (const target of fireTimers ? targets : []) sites.set(target, await chooseTimers(trial, target));
    await experiment.run();
  });
  const {
    lifetimes,
    memoryMs,
    triedMs,
    freedBytes,
    leavesObjects,
    isUncounted,
    outrun,
    tied,
    partly,
    lostEntries = false,
  } = experiment.found;
  // A suspect is kept if its containers have let go, and yet most of the memory or some objects of each entry stay.
  const staysWhole = heldBytes >= 20 * WEIGHABLE_BYTES && freedBytes < heldBytes * FREED_SHARE;
  const expires = dominant && unbounded(dominant).every((at) => lifetimes.has(at));
  // A sweeper may have replaced the container with a copy that has all its entries.
  const after = ended === undefined ? await trial.lab('read').catch(() => readings) : readings;
  const isReplaced = dominant?.containers.some((at) => readings[at]?.size && after[at]?.size === undefined);
  const isCopied = isReplaced && heldBytes >= WEIGHABLE_BYTES && freedBytes < (heldBytes * FREED_SHARE) / 2;
  for (const at of dominant && isCopied ? dominant.containers : []) lifetimes.delete(at);
  const isKept = dominant && ((staysWhole && hasOtherHolder(dominant)) || (leavesObjects && expires));
  const keptAfterMs = isKept ? dominant.containers.flatMap((at) => lifetimes.get(at) ?? [])[0] : undefined;
  for (const at of isKept ? dominant.containers : []) lifetimes.delete(at);
  for (const target of targets) {
    if (target === dominant && expires && isUncounted && !isKept) {
      target.outcome.sign = 'its entries expire, but too little memory is free to check that they leave nothing behind';
      target.untested = { capacity: false, expiry: false };
      continue;
    }
    const isOutrun = target.containers.some((at) => outrun.includes(at));
    if (target.containers.some((at) => tied.includes(at)))
      target.outcome.sign = 'its sweeper removes entries about as fast as this load adds them';
    if ((target === dominant && keptAfterMs) || isOutrun) target.untested.capacity = false;
    for (const at of target.containers)
      if (lifetimes.has(at) && !target.limits.has(at))
        target.limits.set(at, { kind: 'expiry', lifetimeMs: lifetimes.get(at) ?? 0 });
    target.untested.expiry = ended !== undefined;
    target.ended.expiry = ended;
    if (target === weighed && memoryMs) target.outcome.limit = { kind: 'expiry', lifetimeMs: memoryMs };
    const unfiredTimers = target.hasUnfiredTimers || (!fireTimers && target.timers.length > 0);
    const ofAll = target.containers.some((at) => partly.includes(at)) ? { expiresPartly: true } : { ms: triedMs };
    const ofTime = isOutrun ? { outrunsSweeper: true } : unfiredTimers ? { unfiredTimers } : ofAll;
    if (triedMs > 0 && (target === weighed || countable(target).length > 0))
      target.outcome.tried = {
        ...target.outcome.tried,
        ...(target === dominant && keptAfterMs ? { keptAfterMs } : ofTime),
      };
  }
  for (const [target, own] of sites) {
    const lifetimeMs = target.containers.flatMap((at) => lifetimes.get(at) ?? [])[0];
    // A timer for each entry, which holds only its key, is that cache's expiry.
    for (const { named, outcome } of all.filter(({ named }) => isBareTimeout(named.facts))) {
      const [{ stack, delayMs = 0 }] = named.suspect.resources;
      if (!own.includes(timerSite(stack))) continue;
      const limit = timeoutLimit(trial.budget, delayMs, lifetimeMs ?? 0, lifetimeMs !== undefined);
      if (limit) outcome.limit = limit;
      else if (ended && hasSweeper(target)) outcome.sign = 'it may be the expiry of a cache';
    }
  }
  return lostEntries;
}

/**
 * Whether a later time could change nothing: no timer leads to the targets, and the program reads no clock in more
 * iterations than the experiment would run. It then needs no seal either, which takes seconds.
 */
async function ignoresTime({ trial, perEntry }: Setup, targets: Target[]): Promise<boolean> {
  if (targets.some(({ timers, hasUnfiredTimers }) => timers.length > 0 || hasUnfiredTimers)) return false;
  let isRead = true;
  await trial.attempt(CLOCK_WATCH.ms, async () => {
    const before = await trial.lab('clockReads');
    await trial.run(CLOCK_WATCH.entries * perEntry);
    isRead = (await trial.lab('clockReads')) !== before;
  });
  return !isRead;
}

/** Chooses timers by the call that set them where that is known, which also finds timers that were set again since. */
async function chooseTimers(trial: Trial, target: Target): Promise<string[]> {
  const { growth } = target.named;
  const { graph, inventory } = lastOf(growth.series);
  const located = locateInventory(graph, inventory).resources;
  const siteOf = new Map(
    located.flatMap((nodes, at) => nodes.map((node) => [node, timerSite(inventory?.resources[at].stack ?? [])])),
  );
  const sites = [...new Set(target.timers.flatMap(({ nodes }) => nodes.flatMap((node) => siteOf.get(node) || [])))];
  const others = target.timers.filter(({ nodes }) => !siteOf.has(nodes[0]));
  const ids = others.slice(0, MAX_TIMERS_BY_ID).map(({ nodes }) => graph.id(nodes[0]));
  target.hasUnfiredTimers ||= others.flatMap(({ nodes }) => nodes).length > ids.length;
  await trial.lab('chooseTimers', sites, ids);
  return sites;
}
