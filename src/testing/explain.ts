import { captureInventory, type Inventory, takeInventory } from '../analysis/inventory/inventory.js';
import { groupBy } from '../portable/group-by.js';
import { withSnapshotFile } from '../runtime/capture.js';
import { nextTurn } from '../runtime/event-loop.js';
import { listScriptsKeepingCoverage, type ScriptInfo } from '../runtime/scripts.js';
import { consult } from './analyst/analyst.js';
import type { Explained, LeftoversQuestion } from './analyst/judge-leftovers.js';
import type { FixtureRule } from './analyst/protocol.js';
import { inThisRealm, loadOutside } from './run/outside.js';
import { canReachFiles } from './run/real-files.js';
import { hostIfLoadable } from './run/this-host.js';
import type { Leftovers } from './settle.js';

type Question = LeftoversQuestion & { fixtures?: FixtureRule };

/** Tallies resources, keeping apart those from one line that differ in what an ignore rule can match. */
function tallyResources({ resources }: Leftovers): Inventory['resources'] {
  const alike = groupBy(resources, ({ delayMs, refed }) => `${delayMs} ${refed}`);
  return [...alike.values()].flatMap((group) => takeInventory({ resources: group }).resources);
}

function listScripts(): Promise<ScriptInfo[]> {
  if (!canReachFiles()) return listScriptsKeepingCoverage();
  return loadOutside<typeof import('./run/source-maps.js')>('testing/run/source-maps.js').listMappedScripts();
}

/** Turns leftovers into findings. It takes a snapshot, and starts a thread, only when an instance is alive. */
export async function explain(leftovers: Leftovers, question: Question): Promise<Explained> {
  const { instances } = leftovers;
  const resources = tallyResources(leftovers);
  const ask = async (snapshot?: string) => {
    // List the scripts before the snapshot, because that makes V8 index each script's lines. Otherwise Node 20 rescans
    // the script for each of its functions, and a snapshot under ts-jest takes 30 s.
    const scripts = await listScripts();
    await nextTurn();
    const taken = snapshot ? await captureInventory(snapshot, { instances }) : takeInventory({ instances });
    const job = {
      ...question,
      settings: hostIfLoadable()?.settings,
      inventory: { ...taken, resources },
      scripts,
      snapshot,
    };
    return consult<Explained>({ ...job, kind: 'leftovers' });
  };
  if (instances.some((group) => group.alive.length > 0)) return withSnapshotFile(ask);
  if (!canReachFiles()) return ask();
  const { explainHere } = loadOutside<typeof import('./run/explain-here.js')>('testing/run/explain-here.js');
  return inThisRealm(await explainHere(question, { ...takeInventory({ instances }), resources }));
}
