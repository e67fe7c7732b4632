import { Holders } from '../../analysis/holders/holders.js';
import { loadGraph } from '../../graph/load-graph.js';
import { Acceptance, requestedUpdate, withOverrides } from '../../project/acceptance.js';
import { loadSettings } from '../../project/load-config.js';
import { Sources } from '../../sources/sources.js';
import { findFixtures } from './fixture-variables.js';
import { type Explained, judgeLeftovers } from './judge-leftovers.js';
import type { LeftoversJob } from './protocol.js';
import { prepareGraph } from './test-roots.js';

export async function explainLeftovers(job: LeftoversJob): Promise<Explained> {
  const { inventory, settings = loadSettings() } = job;
  const sources = new Sources(settings.root, job.scripts);
  const user = job.snapshot === undefined ? undefined : prepareGraph(await loadGraph(job.snapshot), sources);
  const excused = user && job.fixtures ? findFixtures(inventory, user, job.fixtures) : [];
  // Excused entries are emptied and not dropped, because an entry's nodes are found by its index.
  const instances = inventory.instances.map((tally, at) =>
    excused[at] ? { ...tally, alive: 0, collected: 0 } : tally,
  );
  const acceptance = new Acceptance(withOverrides(settings, job.acceptance), requestedUpdate() !== undefined);
  const holders = user && new Holders(user.graph, sources);
  return { ...judgeLeftovers(job, { ...inventory, instances }, sources, acceptance, holders), excused };
}
