import { captureInventory, takeInventory } from '../analysis/inventory/inventory.js';
import { withSnapshotFile } from '../runtime/capture.js';
import { nextTurn } from '../runtime/event-loop.js';
import { listScriptsKeepingCoverage } from '../runtime/sources/scripts.js';
import { consult } from './analyst/analyst.js';
import type { Explained } from './analyst/explain-leftovers.js';
import type { LeftoversJob } from './analyst/protocol.js';
import type { Leftovers } from './settle.js';

type Question = Omit<LeftoversJob, 'kind' | 'inventory' | 'scripts' | 'snapshot'>;

/** Turns leftovers into findings. It takes a snapshot only when an instance is alive. */
export function explain(leftovers: Leftovers, question: Question): Promise<Explained> {
  const ask = async (snapshot?: string) => {
    // First, because it makes V8 index each script's lines. Without that, Node 20 rescans the script for each of its
    // functions, and a snapshot under ts-jest takes 30 s.
    const scripts = await listScriptsKeepingCoverage();
    await nextTurn();
    const inventory = snapshot ? await captureInventory(snapshot, leftovers) : takeInventory(leftovers);
    return consult<Explained>({ ...question, kind: 'leftovers', inventory, scripts, snapshot });
  };
  return leftovers.instances.some((group) => group.alive.length > 0) ? withSnapshotFile(ask) : ask();
}
