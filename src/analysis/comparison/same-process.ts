import type { HeapGraph, NodeId } from '../../graph/heap-graph.js';

/**
 * Within a process, uniquely named objects keep their ids, except for a few that were replaced by objects of the same
 * name. Between two runs of one program about two thirds keep them, because V8 numbers objects in the same order until
 * the heaps first differ.
 */
const REPLACED = { share: 0.03, count: 2 };
const AMBIGUOUS = -1;

/** Whether two snapshots share their ids. Two runs of one program use the same numbers, so overlap proves nothing. */
export function shareIds(first: HeapGraph, second: HeapGraph): boolean {
  const before = namedOnce(first);
  let [witnesses, kept] = [0, 0];
  for (const [name, id] of namedOnce(second)) {
    const earlier = before.get(name) ?? AMBIGUOUS;
    if (id === AMBIGUOUS || earlier === AMBIGUOUS) continue;
    witnesses++;
    if (id === earlier) kept++;
  }
  return kept > witnesses / 2 && witnesses - kept <= Math.max(REPLACED.count, witnesses * REPLACED.share);
}

/** Returns the ids of functions and objects by name. A name that occurs more than once maps to `AMBIGUOUS`. */
function namedOnce(graph: HeapGraph): Map<string, NodeId> {
  const ids = new Map<string, NodeId>();
  const seen = new Uint8Array(graph.stringCount);
  for (let node = 0; node < graph.nodeCount; node++) {
    const type = graph.type(node);
    if ((type !== 'closure' && type !== 'object') || seen[graph.nameIndex(node)] > 1) continue;
    // Chromium writes a context's id into its name.
    if (graph.name(node).startsWith('system /')) seen[graph.nameIndex(node)] = 2;
    else ids.set(graph.name(node), seen[graph.nameIndex(node)]++ === 0 ? graph.id(node) : AMBIGUOUS);
  }
  return ids;
}

/** Recognises Bun by JavaScriptCore's name for the global object. Bun assigns new ids in every snapshot. */
export function isFromBun(graph: HeapGraph): boolean {
  return graph.children(0).some((child) => graph.name(child) === 'GlobalObject');
}

/** Returns the highest id. V8 assigns ids in rising order, so this puts the snapshots of one process in time order. */
export function newestId(graph: HeapGraph): NodeId {
  let newest = 0;
  for (let node = 0; node < graph.nodeCount; node++) {
    // An embedder may make its nodes' ids from their addresses.
    if (graph.id(node) > newest && graph.type(node) !== 'native' && graph.type(node) !== 'synthetic')
      newest = graph.id(node);
  }
  return newest;
}
