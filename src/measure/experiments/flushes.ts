import type { ContainerReading } from '../../runtime/experiments/container-lab.js';
import type { Evidence } from '../../verdict/evidence.js';
import { lastOf } from '../../verdict/readings.js';
import { type Setup, type Target, unbounded } from './targets.js';
import { sizeAt } from './trial.js';

/** A round is watched in so many steps. */
const STEPS = 24;
/** A flush leaves less than this share. A cache that sheds half of its entries has gained some again by the next step. */
const LEFT_SHARE = { turnedOver: 2 / 3, lostOldest: 1 / 2 };

/**
 * A batch that a timer or its own size empties can be larger at several memory readings in a row. The snapshots saw its
 * entries go within a round, so real iterations are watched closely until it is emptied again.
 */
export async function watchFlushes({ trial, targets, evidence }: Setup): Promise<void> {
  const batches = targets.filter(({ named }) => named.facts.turnedOver && !named.facts.resource);
  const open = (): number[] => batches.flatMap(unbounded);
  if (open().length === 0) return;
  const length = Math.ceil(Math.min(lastOf(evidence.attributions).rounds[1], trial.iterationsLeft / 2) / STEPS);
  // Three snapshots have shown that nearly all old entries go. Watched writes show that only of the oldest one.
  const share = lastOf(evidence.attributions).method === 'series' ? LEFT_SHARE.turnedOver : LEFT_SHARE.lostOldest;
  let before = await trial.lab('read');
  for (let step = 0; step < STEPS && open().length > 0; step++) {
    const after = await trial.run(length);
    for (const { containers, limits } of batches)
      for (const at of containers)
        if (!limits.has(at) && (after[at].size ?? Number.POSITIVE_INFINITY) < sizeAt(before, at) * share)
          limits.set(at, { kind: 'flush', entries: sizeAt(before, at) });
    before = after;
  }
}

/** A batch may have been flushed since the last memory reading, by putting an empty container in its place. */
export function noteReplaced(targets: Target[], collected: ContainerReading[], evidence: Evidence): void {
  for (const { named, containers, limits } of targets) {
    const entries = lastOf(evidence.readings).counts?.[named.facts.id]?.[0] ?? 0;
    for (const at of containers) if (collected[at]?.isFreed) limits.set(at, { kind: 'flush', entries });
  }
}
