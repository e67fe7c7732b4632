import { globalObjects } from '../../graph/globals.js';
import type { NodeIndex } from '../../graph/heap-graph.js';
import type { HolderPaths } from '../holders/holder-paths.js';

/** Before the program starts, a heap has at most 65 kB in any one of Node's tables, and 1.4 MB of Node's source. */
export const START_UP_BYTES = { table: 100_000, holder: 2_000_000 };

/** Whether a node, and all of the path to it, belong to Node or V8 and not to the program. */
export function isRuntimes(paths: HolderPaths, node: NodeIndex, holder = paths.pathTo(node)): boolean {
  if (globalObjects(paths.graph).has(node)) return true;
  if (!(paths.graph.location(node)?.file ?? 'node:').startsWith('node:')) return false;
  const files = holder?.steps.flatMap(({ location }) => location?.file ?? []) ?? [];
  if (files.length > 0) return files.every((file) => file.startsWith('node:'));
  return !holder || /^(V8 internals|native handle|process\b|globalThis\[node:)/.test(holder.steps[0].text);
}
