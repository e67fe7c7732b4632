import type { Holders } from '../analysis/holders/holders.js';
import { findInstanceLeaks, isUndisposed } from '../analysis/inventory/instance-leaks.js';
import type { InstanceTally, Inventory, ResourceTally } from '../analysis/inventory/inventory.js';
import { findResourceLeaks, openerOf } from '../analysis/inventory/resource-leaks.js';
import { combine } from '../result/combine.js';
import type { Leak, Result } from '../result/result.js';
import type { Sources } from '../sources/sources.js';
import type { Measured } from './measure.js';

/** What a subject left behind when it ended, less what its growth findings already report. */
export function unreported({ confirmed, sources }: Measured, inventory: Inventory): Inventory {
  const siteOf = ({ className, stack }: InstanceTally): string => JSON.stringify([className, stack[0]]);
  const reported = new Set(confirmed.flatMap(({ growth, suspect }) => [...growth.tracked(suspect)].map(siteOf)));
  // Tallies are emptied rather than dropped, because their positions identify their nodes in a snapshot.
  const instances = inventory.instances.map((tally) =>
    isUndisposed(tally) && !reported.has(siteOf(tally)) ? tally : { ...tally, alive: 0, collected: 0 },
  );
  const keys = new Set(confirmed.flatMap(({ suspect }) => suspect.keys));
  return {
    ...inventory,
    instances,
    resources: inventory.resources.filter((tally) => !keys.has(tally.key) && isUsers(tally, sources)),
  };
}

/** A package's own unref'd timer or idle socket is its housekeeping, which the caller has no need to end. */
function isUsers({ refed, pooled, stack }: ResourceTally, sources: Sources): boolean {
  const opener = openerOf(stack, sources);
  return !pooled && (refed || (opener !== undefined && sources.isUserFile(opener.file)));
}

/** Adds findings for what was never disposed or closed. They need no growth, so they outrank "inconclusive". */
export function withLeftovers({ result, sources }: Measured, leftovers: Inventory, holders?: Holders): Result {
  const perIteration = (leak: Leak): Leak => {
    const { iterations } = result;
    if (!iterations || leak.count < 2) return leak;
    const rate = (total: number): number => Number((total / iterations).toPrecision(2));
    return { ...leak, perIteration: { count: rate(leak.count), bytes: rate(leak.bytes) } };
  };
  const known = new Set(result.leaks.map(({ fingerprint }) => fingerprint));
  const leaks = [
    ...findInstanceLeaks(leftovers, sources, holders).map(perIteration),
    ...findResourceLeaks(leftovers.resources, sources),
  ].filter(({ fingerprint }) => !known.has(fingerprint));
  if (leaks.length === 0) return result;
  return combine(result, {
    verdict: 'leaking',
    rule: 'something was left undisposed or open',
    reason: 'Not everything was disposed or closed by the end.',
    leaks,
  });
}
