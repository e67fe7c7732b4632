import { nextTurn, sleep } from '../runtime/event-loop.js';
import { collectGarbage } from '../runtime/memory/gc.js';
import type { OpenResource } from '../runtime/resources.js';
import type { InstanceGroup } from '../tracker/census.js';
import { type Allowance, beyond, type Tally } from './allowance.js';

export interface Leftovers {
  instances: InstanceGroup[];
  resources: OpenResource[];
}

/** Long enough for a debounce, or for a socket or child process to close. Only a test that leaves one waits. */
export const DEFAULT_SETTLE_MS = 500;

/** The wait for work that shows as no open resource: a file read, a finalizer, a callback on a later turn. */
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
 * Gives the leftovers time to end and be collected. Returns those that remain, or undefined if they are acceptable.
 * Garbage collection is forced only while an instance is alive, and `isExpected` may accept what survives it.
 */
export async function settle(
  listLeftovers: () => Leftovers,
  allowance: Allowance,
  settleMs: number,
  isExpected: (leftovers: Leftovers) => boolean = () => false,
): Promise<Leftovers | undefined> {
  let leftovers = listLeftovers();
  // Time is summed from the pauses and not read from a clock, because the test may have frozen the clocks.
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
