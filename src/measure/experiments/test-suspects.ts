import { type LeadingTimer, LeadingTimers } from '../../analysis/growth/leading-timers.js';
import { ownerOf } from '../../analysis/growth/receivers.js';
import { locateInventory } from '../../analysis/inventory/locate-inventory.js';
import type { NodeIndex } from '../../graph/heap-graph.js';
import { timerSite } from '../../runtime/experiments/early-timers.js';
import { formatCount } from '../../runtime/input/quantities.js';
import type { Frame } from '../../runtime/sources/frame.js';
import type { Evidence, Limit, Outcome } from '../../verdict/evidence.js';
import { courseOf, isBareTimeout } from '../../verdict/suspects.js';
import { gainOver, lastOf, recentLooks } from '../../verdict/trend.js';
import type { Named } from '../named.js';
import { type LoopOptions, NOTHING } from '../options.js';
import type { Pacer } from '../pacer.js';
import { CapacityExperiment, ENTRIES } from './capacity.js';
import { ExpiryExperiment, FREED_SHARE } from './expiry.js';
import { fieldSign, timerSign } from './signs.js';
import { Trial } from './trial.js';

export interface TestResult {
  named: Named;
  outcome: Outcome;
  /** The stack of a write that added an entry. */
  writer?: readonly Frame[];
  /** Those of its containers that are bounded, though it is not. */
  boundedNodes: NodeIndex[];
}

export interface Tested {
  results: TestResult[];
  /** A failure from here on may be the experiments' doing. */
  disturbed: boolean;
}

const LIMIT_MS = { writes: 2000, capacity: 8000, expiry: 8000 };
/** The experiments themselves move memory by tens of kB. */
const WEIGHABLE_BYTES = 100e3;
const STANDING_TIMERS = 3;
/** A slow loop gets the time for this many iterations in each experiment, up to the second figure. */
const SLOW = { iterations: 60, ms: 15_000 };

/** One suspect under test. `at` has the positions of its receivers among all that the lab watches. */
interface Target extends TestResult {
  at: number[];
  containers: number[];
  timers: LeadingTimer[];
  limits: Map<number, Limit>;
  /** The experiments that were not run to their end. */
  untested: { capacity: boolean; expiry: boolean };
}

/** Tests the `chosen` among the suspects, as far as that is allowed. It never fails the measurement. */
export async function testSuspects(
  pacer: Pacer,
  all: Named[],
  chosen: Named[],
  evidence: Evidence,
  options: LoopOptions & { maxIterations: number },
): Promise<Tested> {
  const { lab, post } = pacer.subject;
  const allowed = lab ? (options.allowed ?? NOTHING) : NOTHING;
  const targets = toTargets(all, chosen);
  const trial =
    lab && (allowed.writes || Number.isFinite(options.maxIterations))
      ? new Trial(pacer, lab, options.maxIterations)
      : undefined;
  if (trial && allowed.writes && targets.length > 0) await new Experiments(trial, targets, evidence).run(allowed);
  for (const { named, outcome, timers, untested } of post ? targets : []) {
    if (outcome.limit || !post || isBareTimeout(named.facts)) continue;
    const { iteration, ms } = lastOf(evidence.looks);
    outcome.sign ??= await fieldSign(post, named, iteration * (named.facts.entryRate ?? 0), untested);
    if (!allowed.fireTimers || untested.expiry) outcome.sign ??= await timerSign(post, named, timers, ms);
  }
  // The number of iterations that the user chose is run in full.
  const left = trial?.iterationsLeft ?? options.maxIterations;
  if (left > 0 && Number.isFinite(left) && pacer.load < 0.9) {
    if (trial && allowed.writes) await trial.attempt(Number.POSITIVE_INFINITY, () => trial.run(left));
    else await pacer.run({ iterations: left, maxMs: Number.POSITIVE_INFINITY, maxLoad: 1 });
  }
  return { results: targets, disturbed: trial?.disturbed ?? false };
}

function toTargets(all: Named[], chosen: Named[]): Target[] {
  const leading = chosen[0] && new LeadingTimers(chosen[0].growth.holders.tree, chosen[0].growth.sources);
  let next = 0;
  return all.flatMap((named) => {
    const { receivers, suspect, growth } = named;
    const at = receivers.map(() => next++);
    if (!chosen.includes(named)) return [];
    const head = growth.shapeOf(suspect)?.heads[0];
    const nodes = new Set([
      ...receivers.filter(({ property }) => !property).map(({ node }) => node),
      ...suspect.members,
    ]);
    const isOwner = (node: NodeIndex): boolean =>
      head !== undefined && receivers.length === 0 && node === ownerOf(growth.holders.tree, head);
    // A timer for each entry is an expiry only when there is a cache. Without one it is what keeps them.
    const isStanding = ({ nodes }: LeadingTimer): boolean =>
      named.facts.hasContainer || nodes.length <= STANDING_TIMERS;
    const timers = isBareTimeout(named.facts)
      ? []
      : leading.to((node) => nodes.has(node) || isOwner(node)).filter(isStanding);
    const containers = at.filter((_, index) => receivers[index].entries !== undefined);
    return {
      named,
      at,
      containers,
      timers,
      limits: new Map(),
      untested: { capacity: true, expiry: true },
      outcome: {},
      boundedNodes: [],
    };
  });
}

/** Whether most of its entries would stay alive without its containers. */
function hasOtherHolder({ named: { growth, receivers, suspect } }: Target): boolean {
  const rest = growth.holders.without(receivers.map(({ node }) => node));
  const heads = growth.shapeOf(suspect)?.heads ?? [];
  return heads.filter((node) => rest.reaches(node) && !rest.isEngineHeld(node)).length > heads.length / 2;
}

class Experiments {
  /** Iterations that add one entry to the slowest suspect. */
  readonly #perEntry: number;
  readonly #sites = new Map<Target, string[]>();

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
  }

  async run({ fill, moveClock, fireTimers }: typeof NOTHING): Promise<void> {
    const { trial, targets } = this;
    const limit = (ms: number): number => Math.max(ms, Math.min(SLOW.ms, SLOW.iterations * trial.pacer.msPerIteration));
    const hasReceivers = targets.some(({ at }) => at.length > 0);
    await trial.attempt(limit(LIMIT_MS.writes), async () => {
      if (fill || moveClock) await trial.lab('protect', trial.stallMs);
      await trial.lab('catchWrites', fill && hasReceivers);
      await trial.lab('markEntries');
      if (hasReceivers) await trial.run(2 * this.#perEntry);
    });
    await this.#findLevelled();
    if (fill) await this.#capacity(limit(LIMIT_MS.capacity));
    await trial.attempt(LIMIT_MS.writes, async () => {
      const writers = await trial.lab('writers');
      for (const target of targets) target.writer = target.at.map((at) => writers[at]).find((stack) => stack);
    });
    if (moveClock) await this.#expiry(limit(LIMIT_MS.expiry), fireTimers);
    await trial.attempt(LIMIT_MS.writes, () => this.#conclude());
    await trial.attempt(LIMIT_MS.writes, () => trial.lab('end'));
  }

  /** A container that had the same size at the last looks, while its entries kept coming, is at its limit. */
  async #findLevelled(): Promise<void> {
    const [before, last] = recentLooks(this.evidence).slice(-2);
    for (const { named, containers, limits } of last ? this.targets : []) {
      const { id } = named.facts;
      for (const [index, at] of containers.entries()) {
        const entries = last.counts?.[id]?.[index];
        if (entries && entries === before.counts?.[id]?.[index]) limits.set(at, { kind: 'capacity', entries });
      }
      // Its entries themselves grow, then, and their number is no limit.
      if (limits.size === containers.length && courseOf(named.facts, this.evidence) === 'growing') limits.clear();
    }
  }

  #unbounded({ containers, limits }: Target): number[] {
    return containers.filter((at) => !limits.has(at));
  }

  async #capacity(limitMs: number): Promise<void> {
    const containers = this.targets.flatMap((target) => this.#unbounded(target));
    if (containers.length === 0) return;
    const experiment = new CapacityExperiment(this.trial, containers, this.#perEntry);
    const ended = await this.trial.attempt(limitMs, () => experiment.run());
    const { caps, tried, threwAt } = experiment.found;
    for (const target of this.targets) {
      for (const at of target.containers)
        if (caps.has(at)) target.limits.set(at, { kind: 'capacity', entries: caps.get(at) ?? 0 });
      const open = this.#unbounded(target);
      target.untested.capacity = ended !== undefined || !open.some((at) => (tried.get(at) ?? 0) >= ENTRIES.always / 2);
      const entries = Math.min(...open.flatMap((at) => tried.get(at) ?? []));
      if (Number.isFinite(entries)) target.outcome.tried = { entries };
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
    const readings = await trial.lab('read').catch(() => []);
    const countable = (target: Target): number[] => target.containers.filter((at) => readings[at]?.size);
    // Memory as a whole can speak for one suspect: the one that has most of the growth.
    const total = this.targets.reduce((sum, { named }) => sum + named.facts.bytesPerIteration, 0);
    const dominant = targets.find(({ named }) => named.facts.bytesPerIteration > total / 2);
    const heldBytes = Math.min(
      gainOver(evidence.looks),
      (dominant?.named.facts.bytesPerIteration ?? 0) * lastOf(evidence.looks).iteration,
    );
    const weighed = dominant && countable(dominant).length === 0 && heldBytes >= WEIGHABLE_BYTES ? dominant : undefined;
    const experiment = new ExpiryExperiment(trial, targets.flatMap(countable), this.#perEntry, weighed && heldBytes);
    const ended = await trial.attempt(limitMs, async () => {
      for (const target of fireTimers ? targets : []) await this.#chooseTimers(target);
      await experiment.run();
    });
    const { lifetimes, memoryMs, triedMs, freedBytes } = experiment.found;
    // Its containers have let go, and yet most of the memory has stayed: something else holds the entries.
    if (
      dominant &&
      heldBytes >= 20 * WEIGHABLE_BYTES &&
      freedBytes < heldBytes * FREED_SHARE &&
      hasOtherHolder(dominant)
    )
      for (const at of dominant.containers) lifetimes.delete(at);
    for (const target of targets) {
      for (const at of target.containers)
        if (lifetimes.has(at) && !target.limits.has(at))
          target.limits.set(at, { kind: 'expiry', lifetimeMs: lifetimes.get(at) ?? 0 });
      target.untested.expiry = ended !== undefined;
      if (target === weighed && memoryMs) target.outcome.limit = { kind: 'expiry', lifetimeMs: memoryMs };
      if (triedMs > 0 && (target === weighed || countable(target).length > 0))
        target.outcome.tried = { ...target.outcome.tried, ms: triedMs };
      // A timer for each entry, which holds only its key, is that cache's expiry.
      const lifetimeMs = target.containers.flatMap((at) => lifetimes.get(at) ?? [])[0];
      for (const { named, outcome } of lifetimeMs ? this.targets : []) {
        const site = isBareTimeout(named.facts) ? timerSite(named.suspect.resources[0].stack) : '';
        if (this.#sites.get(target)?.includes(site)) outcome.limit = { kind: 'expiry', lifetimeMs };
      }
    }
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
    await this.trial.collect();
    const kept = await this.trial.lab('keptElsewhere');
    for (const target of candidates) {
      const { named, at, limits } = target;
      const { receivers } = named;
      const isBounded =
        this.#unbounded(target).length === 0 && !(at.some((each) => kept[each]) && hasOtherHolder(target));
      if (isBounded) target.outcome.limit = [...limits.values()][0];
      else target.boundedNodes = receivers.filter((_, index) => limits.has(at[index])).map(({ node }) => node);
    }
  }
}
