import { locateInventory } from '../../analysis/inventory/locate-inventory.js';
import { timerSite } from '../../runtime/experiments/early-timers.js';
import type { Reading } from '../../runtime/experiments/lab.js';
import { formatCount } from '../../runtime/input/quantities.js';
import { bytesAtLimit, fitsInHeap } from '../../verdict/bounds.js';
import type { Evidence, Limit } from '../../verdict/evidence.js';
import { isSlow } from '../../verdict/level.js';
import { courseOf, fullSizes, isBareTimeout, suspectsOf } from '../../verdict/suspects.js';
import { gainOver, lastOf, spanOf } from '../../verdict/trend.js';
import type { NOTHING } from '../options.js';
import { CapacityExperiment, ENTRIES } from './capacity.js';
import { ExpiryExperiment, FREED_SHARE } from './expiry.js';
import { SweepOnUse, sizeAt } from './sweep-on-use.js';
import { hasOtherHolder, hasSweeper, isSameCache, type Target } from './targets.js';
import type { Trial } from './trial.js';

const LIMIT_MS = { writes: 2000, capacity: 8000, expiry: 8000 };
/** The experiments themselves move memory by tens of kB. */
const WEIGHABLE_BYTES = 100e3;
/** A slow loop gets the time for this many iterations in each experiment, up to the second figure. */
const SLOW = { iterations: 60, ms: 15_000 };
/** What gains less than an entry in so many iterations mostly follows a timer, and is tested again with time. */
const RARE = { iterations: 2000, ms: 3000 };
/** Bursts that are further apart than this would leave too little time for the experiments. */
const BURST_MS = 20;

/** Runs the experiments in turn on all targets at once, and writes down what each showed. */
export class Experiments {
  /** Iterations that add one entry to the slowest suspect. */
  #perEntry: number;
  /** A limit that the heap has no room for is none, so a slow loop is not spent on looking for one. */
  readonly #worthTrying = { entries: Number.POSITIVE_INFINITY, ms: Number.POSITIVE_INFINITY };
  readonly #sites = new Map<Target, string[]>();
  /** What a sweeper takes for its age would look like an eviction. */
  #lostToTime = false;

  constructor(
    private readonly trial: Trial,
    private readonly targets: Target[],
    private readonly evidence: Evidence,
  ) {
    const rates = targets.flatMap(({ named: { facts } }) =>
      facts.hasContainer ? facts.countRates[0] : (facts.entryRate ?? 1),
    );
    // Beside a frequent suspect, a rare one would take all the time.
    const slowest = Math.min(...rates.filter((rate) => rate >= Math.max(...rates) / 20));
    this.#perEntry = Math.max(1, Math.round(1 / slowest) || 1);
    if (!isSlow(evidence.looks)) return;
    const most = (one: Limit): number =>
      Math.max(...targets.map(({ named }) => evidence.plan.heapLimitBytes / bytesAtLimit(one, named.facts, evidence)));
    this.#worthTrying = {
      entries: most({ kind: 'capacity', entries: 1 }),
      ms: most({ kind: 'expiry', lifetimeMs: 1 }),
    };
  }

  async run({ fill, moveClock, fireTimers }: typeof NOTHING): Promise<void> {
    const { trial, targets } = this;
    const slowMs = Math.min(SLOW.ms, SLOW.iterations * trial.pacer.msPerIteration);
    const limit = (ms: number): number =>
      Math.max(slowMs, this.#perEntry > RARE.iterations ? Math.min(ms, RARE.ms) : ms);
    const hasReceivers = targets.some(({ at }) => at.length > 0);
    await trial.attempt(limit(LIMIT_MS.writes), async () => {
      if (fill || moveClock) await trial.lab('protect', trial.stallMs);
      await trial.lab('catchWrites', false);
      await trial.lab('markEntries');
      if (hasReceivers) await this.#findPace();
    });
    this.#findLevelled();
    // In this order: entries that expire meanwhile would look evicted, and a counter that was pushed can leave a cache
    // broken. A gauge also keeps the variables of the code that writes, and so a container that has been replaced.
    if (moveClock) await this.#expiry(limit(LIMIT_MS.expiry), fireTimers);
    if (fill)
      await this.#capacity(limit(LIMIT_MS.capacity), fireTimers && !this.#lostToTime && targets.some(hasSweeper));
    await trial.attempt(LIMIT_MS.writes, async () => {
      const writers = await trial.lab('writers');
      for (const target of targets) target.writers = target.at.map((at) => writers[at]);
    });
    await trial.attempt(LIMIT_MS.writes, () => this.#conclude());
    await trial.attempt(LIMIT_MS.writes, () => trial.lab('end'));
  }

  /** Entries may come in bursts, and each run of an experiment then has to span one. */
  async #findPace(): Promise<void> {
    const { trial } = this;
    const containers = this.targets.flatMap((target) => target.containers);
    const longest = Math.min(BURST_MS / trial.pacer.msPerIteration, trial.iterationsLeft / 200);
    let before = await trial.lab('read');
    for (let length = this.#perEntry; length === this.#perEntry || length <= longest; length *= 4) {
      const [middle, after] = [await trial.run(length), await trial.run(length)];
      const gains = (at: number): boolean =>
        sizeAt(before, at) < sizeAt(middle, at) && sizeAt(middle, at) < sizeAt(after, at);
      if (containers.some(gains)) this.#perEntry = length;
      if (containers.some(gains) || containers.length === 0) return;
      before = after;
    }
  }

  #findLevelled(): void {
    for (const { named, containers, limits } of this.targets) {
      for (const [index, entries] of fullSizes(named.facts, this.evidence).entries())
        if (entries) limits.set(containers[index], { kind: 'capacity', entries });
      // Its entries themselves grow, then, and their number is no limit.
      if (limits.size === containers.length && courseOf(named.facts, this.evidence) === 'growing') limits.clear();
    }
  }

  #unbounded({ containers, limits }: Target): number[] {
    return containers.filter((at) => !limits.has(at));
  }

  async #capacity(limitMs: number, sweeps: boolean): Promise<void> {
    // A cap is no help where what leaves a container stays alive.
    const targets = this.targets.filter(({ outcome }) => !outcome.tried?.keptAfterMs);
    // A lifetime that would fill the heap may go with a cap.
    const rates = targets.flatMap(({ named: { facts }, containers, limits }) =>
      containers.flatMap((at, index): [number, number][] => {
        const limit = limits.get(at);
        const isOpen = !limit || (limit.kind === 'expiry' && !fitsInHeap(limit, facts, this.evidence));
        return isOpen ? [[at, facts.countRates[index]]] : [];
      }),
    );
    if (rates.length === 0) return;
    const experiment = new CapacityExperiment(this.trial, new Map(rates), this.#perEntry, {
      mostEntries: this.#worthTrying.entries,
      hasSweeper: sweeps,
      lastRound: spanOf(this.evidence.looks.slice(-2)),
    });
    const ended = await this.trial.attempt(limitMs, () => experiment.run());
    const { caps, tried, threwAt, still } = experiment.found;
    for (const { containers, limits } of targets)
      for (const at of containers) if (caps.has(at)) limits.set(at, { kind: 'capacity', entries: caps.get(at) ?? 0 });
    for (const target of targets) {
      // A table that has stopped with the others of its cache.
      const [limit] = targets.flatMap((other) => (isSameCache(other, target) ? [...other.limits.values()] : []));
      for (const at of limit ? target.containers : []) if (still.has(at)) target.limits.set(at, limit);
      const open = this.#unbounded(target);
      target.untested.capacity =
        ended !== undefined ||
        !open.some((at) => (tried.get(at) ?? 0) >= Math.min(ENTRIES.always, this.#worthTrying.entries / 10) / 2);
      const entries = Math.min(...open.flatMap((at) => tried.get(at) ?? []));
      if (Number.isFinite(entries)) target.outcome.tried = { ...target.outcome.tried, entries };
      const threw = open.flatMap((at) => threwAt.get(at) ?? [])[0];
      if (threw) target.outcome.sign = `the program threw when it looked as if it had ${formatCount(threw)} entries`;
    }
  }

  async #expiry(limitMs: number, fireTimers: boolean): Promise<void> {
    const { trial, evidence } = this;
    const hasBareTimeouts = this.targets.some(({ named }) => isBareTimeout(named.facts));
    const targets = this.targets.filter((target) =>
      target.containers.length > 0
        ? this.#unbounded(target).length > 0 || hasBareTimeouts
        : !target.named.facts.resource,
    );
    if (targets.length === 0) return;
    // A container that is replaced by a copy at each write has gone by now, and cannot be counted.
    const readings = await this.#readCollected().catch((): Reading[] => []);
    const countable = (target: Target): number[] => target.containers.filter((at) => readings[at]?.size);
    // Memory as a whole can speak for one suspect: the one that has most of the growth.
    const total = this.targets.reduce((sum, { named }) => sum + named.facts.bytesPerIteration, 0);
    const dominant = targets.find(({ named }) => named.facts.bytesPerIteration > total / 2);
    const heldBytes = Math.min(
      gainOver(evidence.looks),
      (dominant?.named.facts.bytesPerIteration ?? 0) * lastOf(evidence.looks).iteration,
    );
    const weighed = dominant && countable(dominant).length === 0 && heldBytes >= WEIGHABLE_BYTES ? dominant : undefined;
    const slots = targets
      .filter((target) => fireTimers && !target.named.facts.entryRate && hasSweeper(target))
      .flatMap(countable);
    const experiment = new ExpiryExperiment(
      trial,
      targets.flatMap(countable),
      slots,
      this.#perEntry,
      weighed && heldBytes,
      this.#worthTrying.ms,
      new SweepOnUse(trial, this.#perEntry, total),
      targets.some(hasSweeper),
    );
    const ended = await trial.attempt(limitMs, async () => {
      for (const target of fireTimers ? targets : []) await this.#chooseTimers(target);
      await experiment.run();
    });
    const { lifetimes, memoryMs, triedMs, freedBytes, leavesObjects, lostEntries = false } = experiment.found;
    this.#lostToTime = lostEntries;
    // Its containers have let go, and yet most of the memory has stayed, or some objects of each entry have.
    const staysWhole = heldBytes >= 20 * WEIGHABLE_BYTES && freedBytes < heldBytes * FREED_SHARE;
    const isAlone = suspectsOf(evidence).every(
      (other) =>
        other === dominant?.named.facts || isBareTimeout(other) || (other.entryRate ?? 0) * this.#perEntry < 0.1,
    );
    const expires = dominant && this.#unbounded(dominant).every((at) => lifetimes.has(at));
    // A sweeper may have put a copy in its place, with all that it had.
    const after = ended === undefined ? await trial.lab('read').catch(() => readings) : readings;
    const isReplaced = dominant?.containers.some((at) => readings[at]?.size && after[at]?.size === undefined);
    const isCopied = isReplaced && heldBytes >= WEIGHABLE_BYTES && freedBytes < (heldBytes * FREED_SHARE) / 2;
    for (const at of dominant && isCopied ? dominant.containers : []) lifetimes.delete(at);
    const isKept = dominant && ((staysWhole && hasOtherHolder(dominant)) || (leavesObjects && isAlone && expires));
    const keptAfterMs = isKept ? dominant.containers.flatMap((at) => lifetimes.get(at) ?? [])[0] : undefined;
    for (const at of isKept ? dominant.containers : []) lifetimes.delete(at);
    for (const target of targets) {
      if (target === dominant && keptAfterMs) target.untested.capacity = false;
      for (const at of target.containers)
        if (lifetimes.has(at) && !target.limits.has(at))
          target.limits.set(at, { kind: 'expiry', lifetimeMs: lifetimes.get(at) ?? 0 });
      target.untested.expiry = ended !== undefined;
      if (target === weighed && memoryMs) target.outcome.limit = { kind: 'expiry', lifetimeMs: memoryMs };
      if (triedMs > 0 && (target === weighed || countable(target).length > 0))
        target.outcome.tried = {
          ...target.outcome.tried,
          ...(target === dominant && keptAfterMs ? { keptAfterMs } : { ms: triedMs }),
        };
      // A timer for each entry, which holds only its key, is that cache's expiry.
      const lifetimeMs = target.containers.flatMap((at) => lifetimes.get(at) ?? [])[0];
      for (const { named, outcome } of this.targets) {
        const site = isBareTimeout(named.facts) ? timerSite(named.suspect.resources[0].stack) : '';
        if (!this.#sites.get(target)?.includes(site)) continue;
        if (lifetimeMs) outcome.limit = { kind: 'expiry', lifetimeMs };
        else if (ended && hasSweeper(target)) outcome.sign = 'it may be the expiry of a cache';
      }
    }
  }

  async #readCollected(): Promise<Reading[]> {
    await this.trial.collect();
    return this.trial.lab('read');
  }

  /** By the call that set them where that is known, which also finds those that have been set again since. */
  async #chooseTimers(target: Target): Promise<void> {
    const { growth } = target.named;
    const { graph, inventory } = lastOf(growth.series);
    const located = locateInventory(graph, inventory).resources;
    const siteOf = new Map(
      located.flatMap((nodes, at) => nodes.map((node) => [node, timerSite(inventory?.resources[at].stack ?? [])])),
    );
    const sites = [...new Set(target.timers.flatMap(({ nodes }) => nodes.flatMap((node) => siteOf.get(node) || [])))];
    const others = target.timers.flatMap(({ nodes: [node] }) => (siteOf.has(node) ? [] : graph.id(node)));
    this.#sites.set(target, sites);
    await this.trial.lab('chooseTimers', sites, others.slice(0, 4));
  }

  /** A suspect is bounded when all its containers are, and nothing else keeps what has left them. */
  async #conclude(): Promise<void> {
    const candidates = this.targets.filter(({ limits }) => limits.size > 0);
    if (candidates.length === 0) return;
    const readings = await this.#readCollected();
    let kept = await this.trial.lab('keptElsewhere');
    if (kept.includes(true)) {
      // A batch that has been flushed may be on its way.
      await this.trial.settle();
      await this.trial.collect();
      kept = await this.trial.lab('keptElsewhere');
    }
    for (const target of candidates) {
      const { named, at, limits } = target;
      const { receivers } = named;
      // What has taken the place of a container is a holder that no snapshot has seen.
      const livesOn = at.some((each) => kept[each] && (readings[each].size === undefined || hasOtherHolder(target)));
      const isBounded = this.#unbounded(target).length === 0 && !livesOn;
      // It may be an archive, or a second cache behind the first.
      if (isBounded && at.some((each) => kept[each]))
        target.outcome.sign = 'it lets entries go, and yet they stay alive';
      else if (isBounded) target.outcome.limit = [...limits.values()][0];
      else target.boundedNodes = receivers.filter((_, index) => limits.has(at[index])).map(({ node }) => node);
    }
  }
}
