import type { HeapGraph } from './heap-graph.js';
import { type NodeIndex, ROOT } from './indexes.js';

const known = new WeakMap<HeapGraph, Set<NodeIndex>>();

/**
 * Finds the global object of each realm. Their names differ with every version and host. The root of a Node snapshot
 * has a shortcut to each, or to its native context; the root of a Chromium snapshot has none.
 */
export function globalObjects(graph: HeapGraph): ReadonlySet<NodeIndex> {
  let globals = known.get(graph);
  if (globals) return globals;
  const entries = graph.children(ROOT, 'shortcut');
  for (let node = entries.length > 0 ? graph.nodeCount : 0; node < graph.nodeCount; node++) {
    const type = graph.type(node);
    if ((type === 'hidden' || type === 'native') && graph.name(node).startsWith('system / NativeContext'))
      entries.push(node);
  }
  globals = new Set(
    entries.flatMap((node) => (graph.type(node) === 'object' ? node : (graph.child(node, 'global_object') ?? []))),
  );
  known.set(graph, globals);
  return globals;
}
