// Loaded through `loadOutside`.
import { takeInventory } from '../../analysis/inventory/inventory.js';
import { resourceLeak } from '../../analysis/inventory/resource-leaks.js';
import { applyRules } from '../../project/ignore.js';
import type { Result } from '../../result/result.js';
import type { OpenResource } from '../../runtime/resources.js';
import { toOutcome } from '../analyst/message.js';
import type { Outcome } from '../leak-error.js';
import { theHost } from './host.js';
import { withRealFiles } from './real-files.js';
import { sourcesFor } from './source-maps.js';

/** Reports the resources that keep a process running. Resolves to undefined when ignore rules accept them all. */
export async function explainHandles(name: string, reason: string, open: OpenResource[]): Promise<Outcome | undefined> {
  const { root, ignore } = theHost().settings;
  const { resources } = takeInventory({ resources: open });
  const sources = await sourcesFor(
    root,
    resources.flatMap(({ stack }) => stack.map(({ file }) => file)),
  );
  return withRealFiles(() => {
    const leaks = resources.map((tally) => resourceLeak(tally, sources));
    const result: Result = applyRules({ name, verdict: 'leaking', reason, leaks, ignored: [] }, ignore);
    return result.verdict === 'clean' ? undefined : toOutcome(result, sources);
  });
}
