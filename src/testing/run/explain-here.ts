// Loaded through `loadOutside`.
import type { Inventory } from '../../analysis/inventory/inventory.js';
import { type Explained, judgeLeftovers, type LeftoversQuestion } from '../analyst/judge-leftovers.js';
import { theHost } from './host.js';
import { withRealFiles } from './real-files.js';
import { sourcesFor } from './source-maps.js';

/** Explains leftovers that need no snapshot, without the tenth of a second that it takes to start a thread. */
export async function explainHere(question: LeftoversQuestion, inventory: Inventory): Promise<Explained> {
  const host = theHost();
  const files = [...inventory.instances, ...inventory.resources].flatMap(({ stack }) => stack.map(({ file }) => file));
  const sources = await sourcesFor(host.settings.root, files);
  return withRealFiles(() => judgeLeftovers(question, inventory, sources, host.acceptance(question.acceptance)));
}
