import type { HeapGraph, NodeId } from '../../graph/heap-graph.js';

/**
 * Within a process the objects below keep their ids, but for a few that namesakes have replaced. Between two runs of one
 * program about two thirds do, since V8 numbers them in the same order until the heaps first differ.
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

/** The ids of the functions and objects whose name no other has. */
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

/** Bun writes V8's format from JavaScriptCore's heap, whose global object has this name, and numbers each anew. */
export function isFromBun(graph: HeapGraph): boolean {
  for (let edge = graph.firstEdge(0); edge < graph.endEdge(0); edge++) {
    if (graph.name(graph.edgeTarget(edge)) === 'GlobalObject') return true;
  }
  return false;
}

/** V8 hands out ids in rising order, so among snapshots of one process this tells their order in time. */
export function newestId(graph: HeapGraph): NodeId {
  let newest = 0;
  for (let node = 0; node < graph.nodeCount; node++) {
    // An embedder may make its nodes' ids from their addresses.
    if (graph.id(node) > newest && graph.type(node) !== 'native' && graph.type(node) !== 'synthetic')
      newest = graph.id(node);
  }
  return newest;
}
