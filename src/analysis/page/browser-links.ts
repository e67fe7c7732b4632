import type { EdgeIndex, HeapGraph } from '../../graph/heap-graph.js';
import { WEAK_EDGE } from '../../graph/weak-maps.js';
import { BlinkNodes, childrenOf } from './blink-nodes.js';

const handleCounts = new WeakMap<HeapGraph, number>();

/** A handle by which the inspector keeps what was logged, or what it has given to a driver. */
export const isInspectors = (graph: HeapGraph, edge: EdgeIndex): boolean =>
  String(graph.edgeName(edge)).endsWith('DevTools console');

/**
 * Makes weak what holds a page's objects and is none of the page's doing: the console, the handles of a driver, and
 * the browser's own links to removed DOM. Call it before the graph is first walked. Other snapshots stay as they are.
 */
export function leaveOutBrowser(graph: HeapGraph): void {
  const blink = BlinkNodes.of(graph);
  if (!blink || handleCounts.has(graph)) return;
  const { types } = graph.snapshot.edges;
  for (const edge of blink.incidentalEdges) types[edge] = WEAK_EDGE;
  let handles = 0;
  for (const roots of childrenOf(graph, 0).flatMap((group) => childrenOf(graph, group))) {
    if (graph.name(roots) !== '(Global handles)') continue;
    for (let edge = graph.firstEdge(roots); edge < graph.endEdge(roots); edge++) {
      if (!isInspectors(graph, edge)) continue;
      types[edge] = WEAK_EDGE;
      handles++;
    }
  }
  handleCounts.set(graph, handles);
}

/** How many objects the console and the driver held in a graph that `leaveOutBrowser` has seen. */
export const handlesIn = (graph: HeapGraph): number => handleCounts.get(graph) ?? 0;
