import { projectAcceptance } from '../analysis/acceptance.js';
import { Holders } from '../analysis/holders.js';
import { findInstanceLeaks } from '../analysis/instance-leaks.js';
import { loadSettings } from '../analysis/load-config.js';
import { findResourceLeaks } from '../analysis/resource-leaks.js';
import type { Leak, Result } from '../analysis/result.js';
import { loadGraph } from '../graph/load-graph.js';
import { Sources } from '../runtime/sources.js';
import { beyond } from './allowance.js';
import type { LeftoversJob } from './analyst-protocol.js';
import { withoutFixtures } from './fixture-variables.js';
import type { Outcome } from './leak-error.js';
import { toOutcome } from './message.js';
import { withMockHint } from './mock-hint.js';
import { prepareGraph } from './test-roots.js';

export interface Explained extends Outcome {
  /** Whether any instance is still reachable other than as a fixture, allowed or not. */
  retained: boolean;
}

async function findLeaks(job: LeftoversJob, sources: Sources): Promise<Leak[]> {
  const resources = findResourceLeaks(job.inventory.resources, sources);
  if (job.snapshot === undefined) return [...findInstanceLeaks(job.inventory, sources), ...resources];
  const user = prepareGraph(await loadGraph(job.snapshot), sources);
  const inventory = job.fixtures ? withoutFixtures(job.inventory, user, job.fixtures) : job.inventory;
  return [...findInstanceLeaks(inventory, sources, new Holders(user.graph, sources)).map(withMockHint), ...resources];
}

export async function explainLeftovers(job: LeftoversJob): Promise<Explained> {
  const { name, notes } = job;
  const sources = new Sources(loadSettings().root, job.scripts);
  const found = await findLeaks(job, sources);
  const tallies = found.map((leak) => {
    const isResource = leak.kind === 'resource';
    return { leak, name: (isResource ? leak.resourceType : leak.className) ?? '', count: leak.count, isResource };
  });
  const leaks = beyond(job.allowance, tallies).map(({ leak }) => leak);
  const ignored = found.filter((leak) => !leaks.includes(leak)).map((leak) => ({ ...leak, ignoredBecause: 'allowed' }));
  const result: Result = {
    name,
    verdict: leaks.length > 0 ? 'leaking' : 'clean',
    leaks,
    ignored,
    ...(notes && { notes }),
  };
  const accepted = projectAcceptance(job.acceptance)(result);
  return { ...toOutcome(accepted, sources), retained: found.some(({ kind }) => kind === 'retained') };
}
