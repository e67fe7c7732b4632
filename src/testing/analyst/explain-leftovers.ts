import { Holders } from '../../analysis/holders/holders.js';
import { findInstanceLeaks } from '../../analysis/inventory/instance-leaks.js';
import { findResourceLeaks } from '../../analysis/inventory/resource-leaks.js';
import { loadGraph } from '../../graph/load-graph.js';
import { projectAcceptance } from '../../project/acceptance.js';
import { loadSettings } from '../../project/load-config.js';
import type { Result } from '../../result/result.js';
import { Sources } from '../../runtime/sources/sources.js';
import { beyond } from '../allowance.js';
import type { Outcome } from '../leak-error.js';
import { findFixtures } from './fixture-variables.js';
import { toOutcome } from './message.js';
import { withMockHint } from './mock-hint.js';
import type { LeftoversJob } from './protocol.js';
import { prepareGraph } from './test-roots.js';

export interface Explained extends Outcome {
  /** For each entry of the inventory's instances, whether it passed as a fixture. */
  excused: boolean[];
}

export async function explainLeftovers(job: LeftoversJob): Promise<Explained> {
  const { name, inventory, madeFor = [] } = job;
  const sources = new Sources(loadSettings().root, job.scripts);
  const user = job.snapshot === undefined ? undefined : prepareGraph(await loadGraph(job.snapshot), sources);
  const excused = user && job.fixtures ? findFixtures(inventory, user, job.fixtures) : [];
  // Emptied and not dropped, since an entry's position leads to its nodes.
  const instances = inventory.instances.map((tally, at) =>
    excused[at] ? { ...tally, alive: 0, collected: 0 } : tally,
  );
  const found = [
    ...findInstanceLeaks({ ...inventory, instances }, sources, user && new Holders(user.graph, sources)).map(
      withMockHint,
    ),
    ...findResourceLeaks(inventory.resources, sources),
  ];
  const notes = instances.flatMap(({ className, alive }, at) =>
    alive > 0 && madeFor[at] !== undefined ? `The ${className} that was made for "${madeFor[at]}" is still alive.` : [],
  );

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
    ...(notes.length > 0 && { notes }),
  };
  const accepted = projectAcceptance(job.acceptance)(result);
  return { ...toOutcome(accepted, sources), excused };
}
