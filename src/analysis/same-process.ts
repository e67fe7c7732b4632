import type { HeapGraph, NodeId } from '../graph/heap-graph.js';

/**
 * Within a process nearly all of the objects below keep their ids; the rest were replaced by namesakes. Between two runs
 * of one program, only those that V8 happens to visit before the heaps first differ.
 */
const KEPT_SHARE = 0.9;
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
  return witnesses > 0 && kept >= witnesses * KEPT_SHARE;
}

/** The ids of the functions and objects whose name no other has. */
function namedOnce(graph: HeapGraph): Map<string, NodeId> {
  const ids = new Map<string, NodeId>();
  const seen = new Uint8Array(graph.stringCount);
  for (let node = 0; node < graph.nodeCount; node++) {
    const type = graph.type(node);
    if ((type !== 'closure' && type !== 'object') || seen[graph.nameIndex(node)] > 1) continue;
    ids.set(graph.name(node), seen[graph.nameIndex(node)]++ === 0 ? graph.id(node) : AMBIGUOUS);
  }
  return ids;
}

/** V8 hands out ids in rising order, so among snapshots of one process this tells their order in time. */
export function newestId(graph: HeapGraph): NodeId {
  let newest = 0;
  for (let node = 0; node < graph.nodeCount; node++) {
    // An embedder may make its nodes' ids from their addresses.
    if (graph.id(node) > newest && graph.type(node) !== 'native' && graph.type(node) !== 'synthetic') newest = graph.id(node);
  }
  return newest;
}
