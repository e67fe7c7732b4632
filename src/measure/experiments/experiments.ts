import { isDeepStrictEqual } from 'node:util';
import { hasUsersFrame } from '../../runtime/experiments/async-origins.js';
import { bytesAtLimit } from '../../verdict/bounds.js';
import type { Evidence, Limit } from '../../verdict/evidence.js';
import { fullSizes, holderTrend } from '../../verdict/holders.js';
import type { Allowed } from '../options.js';
import type { Enclosure } from './enclosure.js';
import { watchFlushes } from './flushes.js';
import { Lies } from './lies.js';
import { traceOrigins } from './program/origins.js';
import { dropGainedEntries } from './program/proof.js';
import { testCapacity } from './program/test-capacity.js';
import { testExpiry } from './program/test-expiry.js';
import { hasOtherHolder, hasSweeper, type Target, unbounded } from './targets.js';
import { sizeAt, type Trial } from './trial.js';
import { noteUnfinished } from './unfinished.js';

const LIMIT_MS = { writes: 2000, flushes: 15_000, capacity: 15_000, expiry: 15_000 };
/** Each experiment on a slow loop gets the time for this many iterations, up to `ms`. */
const SLOW = { msPerIteration: 25, iterations: 60, ms: 15_000 };
/** A suspect that gains under one entry in so many iterations usually follows a timer, and is tested again with time. */
const RARE = { iterations: 2000, ms: 3000 };
/** Beside a faster suspect, one that takes longer than this to gain an entry does not set the pace. */
const ENTRY_MS = 40;
/** Bursts that are further apart than this would leave too little time for the experiments. */
const BURST_MS = 20;

/** Runs the experiments in turn on all targets at once, and writes down what each showed. */
export class Experiments {
  #perEntry: number;
  /** The oldest resources of each target that has both a container and resources, before any entry was removed. */
  readonly #oldestResources = new Map<Target, number[]>();
  readonly #worthTrying = { entries: Number.POSITIVE_INFINITY, ms: Number.POSITIVE_INFINITY };

  constructor(
    private readonly trial: Trial,
    private readonly targets: Target[],
    private readonly evidence: Evidence,
  ) {
    const rates = targets.flatMap(({ named: { facts } }) =>
      facts.hasContainer ? facts.countRates[0] : (facts.entryRate ?? 1),
    );
    // Beside a frequent suspect, a rare one would take all the time.
    const fastest = Math.max(...rates);
    const least = Math.min(fastest, Math.max(fastest / 20, trial.pacer.msPerIteration / ENTRY_MS));
    const slowest = Math.min(...rates.filter((rate) => rate >= least));
    this.#perEntry = Math.max(1, Math.round(1 / slowest) || 1);
    if (trial.pacer.msPerIteration < SLOW.msPerIteration) return;
    const most = (one: Limit): number =>
      Math.max(...targets.map(({ named }) => evidence.plan.heapLimitBytes / bytesAtLimit(one, named.facts, evidence)));
    this.#worthTrying = {
      entries: most({ kind: 'capacity', entries: 1 }),
      ms: most({ kind: 'expiry', lifetimeMs: 1 }),
    };
  }

  /** `measureAtLimit` is called, with the caches held full, if the program then gains objects that lie in none of them. */
  async run(
    allowed: Allowed,
    enclosure: Enclosure | undefined,
    measureAtLimit?: (iterations: number) => Promise<void>,
  ): Promise<void> {
    const { trial, targets } = this;
    const { fill, moveClock, fireTimers } = allowed;
    const slowMs = Math.min(SLOW.ms, SLOW.iterations * trial.pacer.msPerIteration);
    const limit = (ms: number): number =>
      Math.max(slowMs, this.#perEntry > RARE.iterations ? Math.min(ms, RARE.ms) : ms);
    const hasReceivers = targets.some(({ at }) => at.length > 0);
    await trial.attempt(limit(LIMIT_MS.writes), async () => {
      if (fill || moveClock) await trial.lab('protect', trial.stallMs);
      await trial.lab('catchWrites', false);
      await trial.lab('markEntries');
      for (const target of targets) this.#oldestResources.set(target, await this.#listOldest(target));
      if (hasReceivers) await this.#findPace();
    });
    this.#findFull();
    // The order matters: entries that expire meanwhile would look evicted, and a pushed counter can break a cache.
    // A usage counter also keeps the writing code's variables alive, and with them a container that has been replaced.
    const isFrequent = ({ named }: Target): boolean => (named.facts.countRates[0] ?? 0) * this.#perEntry >= 0.5;
    const containers = (): number[] => (fill ? targets.filter(isFrequent).flatMap(unbounded) : []);
    const lies = new Lies(trial, allowed, enclosure, { containers, perEntry: this.#perEntry });
    const setup = {
      trial,
      lies,
      targets,
      evidence: this.evidence,
      perEntry: this.#perEntry,
      worthTrying: this.#worthTrying,
    };
    await trial.attempt(limit(LIMIT_MS.writes), () => this.#noteWriters().then(() => traceOrigins(setup)));
    await trial.attempt(limit(LIMIT_MS.flushes), () => watchFlushes(setup));
    const lostToTime = moveClock && (await testExpiry(setup, limit(LIMIT_MS.expiry), fireTimers));
    // An entry that a sweeper removes for its age would look like an eviction.
    const sweeps = fireTimers && !lostToTime && !targets.some(({ ended }) => ended.expiry) && targets.some(hasSweeper);
    const atLimit = fill ? await testCapacity(setup, limit(LIMIT_MS.capacity), sweeps) : undefined;
    for (const target of targets) forgetIfStopped(target, lies.stopped?.containers ?? []);
    await trial.attempt(LIMIT_MS.writes, () => this.#noteWriters());
    await trial.attempt(LIMIT_MS.writes, () => this.#judge());
    const isAnyBounded = targets.some(({ outcome }) => outcome.limit);
    if (atLimit?.mayGainElsewhere && isAnyBounded && !trial.mishap && trial.iterationsLeft === Number.POSITIVE_INFINITY)
      await measureAtLimit?.(atLimit.iterations);
    // What happens to the program once its entries are dropped says nothing about its limits.
    const { mishap } = trial;
    if (lies.isSealed && !mishap) await trial.attempt(LIMIT_MS.writes, () => dropGainedEntries(setup));
    await trial.attempt(LIMIT_MS.writes, () => trial.lab(allowed.unsafe ? 'takeBack' : 'end'));
    if (!fill && !moveClock) return;
    const circumstances = {
      mishap,
      obstacle: lies.obstacle ?? lies.stopped?.obstacle,
      unanswered: await lies.unanswered(),
    };
    for (const target of targets)
      if (!target.outcome.limit && (target.containers.length > 0 || !target.named.facts.resource))
        noteUnfinished(target, circumstances);
  }

  /** Notes the stack of the usual write to each receiver, unless one is known that reaches the user's code. */
  async #noteWriters(): Promise<void> {
    const writers = await this.trial.lab('writers');
    for (const target of this.targets)
      target.writers = target.at.map((at, index) => {
        const known = target.writers?.[index];
        return known && hasUsersFrame(known) && !hasUsersFrame(writers[at] ?? []) ? known : (writers[at] ?? known);
      });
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

  #findFull(): void {
    for (const { named, containers, limits } of this.targets) {
      for (const [index, entries] of fullSizes(named.facts, this.evidence).entries())
        if (entries) limits.set(containers[index], { kind: 'capacity', entries });
      // If the suspect still rises, its entries themselves grow, and their number is no limit.
      if (limits.size === containers.length && holderTrend(named.facts, this.evidence) === 'rising') limits.clear();
    }
  }

  /** Lists the target's oldest resources. Timeouts are left out, since they end without being cleared. */
  async #listOldest({ named: { suspect }, containers }: Target): Promise<number[]> {
    const [resource] = suspect.resources;
    if (!resource || resource.type === 'timeout' || containers.length === 0) return [];
    return this.trial.lab('oldestResources', resource.key);
  }

  /** A suspect is bounded when all its containers are, and neither the entries that left them nor their resources stay. */
  async #judge(): Promise<void> {
    const candidates = this.targets.filter(({ limits }) => limits.size > 0);
    if (candidates.length === 0) return;
    const readings = await this.trial.readCollected();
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
      const hasLostEntries = target.containers.some((each) => readings[each].lostFirst);
      const oldest = this.#oldestResources.get(target) ?? [];
      const leavesResources =
        hasLostEntries && oldest.length > 0 && isDeepStrictEqual(oldest, await this.#listOldest(target));
      const isBounded = unbounded(target).length === 0 && !livesOn && !leavesResources;
      // The other holder may be an archive, or a second cache behind the first.
      if (isBounded && at.some((each) => kept[each]))
        target.outcome.sign = 'it lets entries go, and yet they stay alive';
      else if (isBounded) target.outcome.limit = [...limits.values()][0];
      else target.boundedNodes = receivers.filter((_, index) => limits.has(at[index])).map(({ node }) => node);
    }
  }
}

/** A container that stops growing for want of real answers has not shown a limit by that, nor the lack of one. */
function forgetIfStopped(target: Target, stopped: number[]): void {
  if (!target.containers.some((at) => stopped.includes(at))) return;
  target.limits.clear();
  target.outcome.tried = undefined;
  target.untested = { capacity: true, expiry: true };
  target.ended = { capacity: 'sealed', expiry: 'sealed' };
}
