import { type LeadingTimer, LeadingTimers } from '../../analysis/growth/leading-timers.js';
import { ownerOf } from '../../analysis/growth/receivers.js';
import type { NodeIndex } from '../../graph/heap-graph.js';
import type { Frame } from '../../portable/frame.js';
import type { TimerOrigin } from '../../runtime/experiments/async-origins.js';
import type { Receiver } from '../../runtime/experiments/container-lab.js';
import type { RequestTally } from '../../runtime/routes/request-tally.js';
import type { Evidence, Limit, Outcome } from '../../verdict/evidence.js';
import { isBareTimeout } from '../../verdict/holders.js';
import { cacheOf, type Named } from '../named.js';
import type { Lies } from './lies.js';
import type { Trial, Why } from './trial.js';

/** What became of the entries that were dropped from these containers. `objects` of them were objects. */
export interface Proof {
  nodes: NodeIndex[];
  entries: number;
  objects: number;
  alive: number;
  freedBytes: number;
  expectedBytes: number;
}

export interface TestResult {
  named: Named;
  outcome: Outcome;
  /** For each of the suspect's receivers, the stack of a write that added an entry. */
  writers?: (readonly Frame[] | undefined)[];
  /** How the pending timers were set, commonest first, if only timers of Node's own hold the suspect. */
  timerOrigins?: TimerOrigin[];
  proof?: Proof;
  /** What each kind of request left behind, and the suspect's position in that tally. */
  requests?: { tally: RequestTally; holder: number };
  /** In a page, the stack that put the suspect's DOM into the document. */
  attacher?: readonly Frame[];
  /** The containers that are bounded, although the suspect as a whole is not. */
  boundedNodes: NodeIndex[];
  /** Why an experiment ended early, if the suspect's code shows that there was no limit to be found. */
  cutShort?: string;
}

const STANDING_TIMERS = 3;

/** The stack that adds to the `marked` receiver, or else to one that is not bounded. */
export function writerOf(result: TestResult | undefined, marked?: NodeIndex): readonly Frame[] {
  const caught = (result?.named.receivers ?? []).flatMap(({ node }, at) => {
    const stack =
      result?.writers?.[at] ??
      result?.named.suspect.containers?.find((seen) => seen.node === node && seen.isWrite)?.stack;
    return stack && !result?.boundedNodes.includes(node) ? { node, stack } : [];
  });
  return (caught.find(({ node }) => node === marked) ?? caught[0])?.stack ?? result?.attacher ?? [];
}

/** One suspect under test. `at` has the positions of its receivers among all that the lab watches. */
export interface Target extends TestResult {
  at: number[];
  containers: number[];
  /** The timers that lead to the suspect and may be fired early. */
  timers: LeadingTimer[];
  /** Some timer that leads to the suspect is not fired, so nothing can be said about what time does to it. */
  hasUnfiredTimers: boolean;
  limits: Map<number, Limit>;
  /** The experiments that were not run to their end. */
  untested: { capacity: boolean; expiry: boolean };
  /** Why each experiment that was begun ended early. */
  ended: { capacity?: Why; expiry?: Why };
}

export interface Setup {
  trial: Trial;
  lies: Lies;
  targets: Target[];
  evidence: Evidence;
  /** How many iterations add an entry to the slowest target. */
  perEntry: number;
  /** A limit that the heap has no room for is no limit, so a slow loop is not spent on looking for one. */
  worthTrying: { entries: number; ms: number };
}

export const unbounded = ({ containers, limits }: Target): number[] => containers.filter((at) => !limits.has(at));

export const toReceivers = (all: readonly Named[]): Receiver[] =>
  all.flatMap(({ growth, receivers }) =>
    receivers.map(({ node, entries, property, hasListeners, field }) => {
      return { id: growth.holders.graph.id(node), isContainer: entries !== undefined, property, hasListeners, field };
    }),
  );

export function toTargets(all: Named[], chosen: Named[]): Target[] {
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
    // A timer for each entry is an expiry only when there is a cache. Without one, the timers keep the entries.
    const isStanding = ({ nodes }: LeadingTimer): boolean =>
      named.facts.hasContainer || nodes.length <= STANDING_TIMERS;
    const reaching = isBareTimeout(named.facts) ? [] : leading.to((node) => nodes.has(node) || isOwner(node));
    const timers = reaching.filter(isStanding);
    const containers = at.filter((_, index) => receivers[index].entries !== undefined);
    return {
      named,
      at,
      containers,
      timers,
      hasUnfiredTimers: timers.length < reaching.length,
      limits: new Map(),
      untested: { capacity: true, expiry: true },
      ended: {},
      outcome: {},
      boundedNodes: [],
    };
  });
}

/** Whether the containers of two targets belong to one instance of a class. */
export function isSameCache({ named: one }: Target, { named: other }: Target): boolean {
  const [first, second] = [one, other].map(({ growth, receivers: [receiver] }) => {
    const cache = receiver && cacheOf(growth, receiver.node);
    return cache === receiver?.node ? undefined : cache;
  });
  return first !== undefined && first === second;
}

export const hasSweeper = ({ timers }: Target): boolean => timers.some(({ removes }) => removes);

/** Whether most of a target's entries would stay alive without its containers. */
export function hasOtherHolder({ named: { growth, receivers, suspect } }: Target): boolean {
  const rest = growth.holders.without(receivers.map(({ node }) => node));
  const heads = growth.shapeOf(suspect)?.heads ?? [];
  return heads.filter((node) => rest.reaches(node) && !rest.isEngineHeld(node)).length > heads.length / 2;
}
