// A cache cannot always be filled: the program may serve real traffic, or be too slow. But one such as lru-cache makes
// its arrays at the length of its capacity and then fills their slots, so its limit can be read from what it has built.
import { isMadeForCapacity, type Reader } from './signs.js';
import { isSameCache, type Target } from './targets.js';
import type { Trial } from './trial.js';

const LIMIT_MS = 2000;

/** Whether the experiments saw nothing of a target's limit. What they did see says more than a length does. */
const isUndecided = ({ limits, outcome: { limit, tried } }: Target): boolean =>
  !limit && limits.size === 0 && !tried?.keptAtLimit && !tried?.keptAfterMs;

/** Gives a capacity to each cache that has such an array, and no table with more entries than that has slots. */
export async function findFixedTables(trial: Trial, reader: Reader, all: Target[]): Promise<void> {
  const targets = all.filter(isUndecided);
  if (targets.length === 0) return;
  await trial.attempt(LIMIT_MS, async () => {
    const readings = await trial.lab('read');
    for (const target of targets) {
      const { slots } =
        target.containers.map((at) => readings[at]).find(({ size = 0, slots = 0 }) => size < slots) ?? {};
      if (!slots || !(await isMadeForCapacity(reader, target.named, slots))) continue;
      const tables = targets.filter((other) => isSameCache(other, target));
      const fits = tables.flatMap(({ containers }) => containers).every((at) => (readings[at].size ?? 0) <= slots);
      for (const { outcome } of fits ? tables : []) outcome.limit = { kind: 'capacity', entries: slots };
    }
  });
}
