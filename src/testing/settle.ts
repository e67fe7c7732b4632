import { nextTurn, sleep } from '../runtime/event-loop.js';
import { collectGarbage } from '../runtime/memory/gc.js';
import type { OpenResource } from '../runtime/resources.js';
import type { InstanceGroup } from '../tracker/census.js';
import { type Allowance, beyond, type Tally } from './allowance.js';

export interface Leftovers {
  instances: InstanceGroup[];
  resources: OpenResource[];
}

/** Covers a debounce and the close of a socket or a child process, and is paid only by a test that leaves one. */
export const DEFAULT_SETTLE_MS = 500;

/** For what no open resource announces: a file being read, a finalizer, a callback on a later turn. */
const QUIET_MS = 30;

const MAX_PAUSE_MS = 32;

export const isUndisposed = (group: InstanceGroup): boolean => group.disposeMethod !== undefined && !group.disposed;

export const offending = (group: InstanceGroup): number =>
  group.alive.length + (isUndisposed(group) ? group.collected : 0);

function isAllowed({ instances, resources }: Leftovers, allowance: Allowance): boolean {
  const tallies: Tally[] = [
    ...instances.map((group) => ({ name: group.className, count: offending(group), isResource: false })),
    ...resources.map(({ type }) => ({ name: type, count: 1, isResource: true })),
  ];
  return beyond(allowance, tallies).length === 0;
}

function mayEnd({ type, firesInMs = 0 }: OpenResource, withinMs: number): boolean {
  return type !== 'interval' && firesInMs <= withinMs;
}

/**
 * Gives the leftovers time to end and be collected, and returns those that remain, or nothing when all is well. It
 * forces a collection only while an instance is alive. `isExpected` may accept what a collection leaves.
 */
export async function settle(
  listLeftovers: () => Leftovers,
  allowance: Allowance,
  settleMs: number,
  isExpected: (leftovers: Leftovers) => boolean = () => false,
): Promise<Leftovers | undefined> {
  let leftovers = listLeftovers();
  // Counted, not read from a clock: the test may have frozen the clocks.
  let waitedMs = 0;
  let quietMs = 0;
  let collected = false;
  for (let pauseMs = 0; !isAllowed(leftovers, allowance); pauseMs = Math.min(MAX_PAUSE_MS, pauseMs * 4 || 2)) {
    const ending = waitedMs < settleMs && leftovers.resources.some((open) => mayEnd(open, settleMs - waitedMs));
    const alive = leftovers.instances.some((group) => group.alive.length > 0);
    if (collected && isExpected(leftovers)) return undefined;
    if (!ending && quietMs >= Math.min(QUIET_MS, settleMs) && (collected || !alive)) return leftovers;
    if (pauseMs > 0) await sleep(pauseMs);
    waitedMs += pauseMs;
    quietMs = ending ? 0 : quietMs + pauseMs;
    collected = alive && (!ending || pauseMs === 0);
    await (collected ? collectGarbage() : nextTurn());
    leftovers = listLeftovers();
  }
  return undefined;
}
