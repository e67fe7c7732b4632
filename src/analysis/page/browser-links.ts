import type { EdgeIndex, HeapGraph } from '../../graph/heap-graph.js';
import { WEAK_EDGE } from '../../graph/weak-maps.js';
import { BlinkNodes } from './blink-nodes.js';

const handleCounts = new WeakMap<HeapGraph, number>();

/** Whether the edge is a handle by which the inspector keeps a logged object, or one that it has given to a driver. */
export const isInspectors = (graph: HeapGraph, edge: EdgeIndex): boolean =>
  String(graph.edgeName(edge)).endsWith('DevTools console');

/**
 * Weakens the references that the page is not responsible for: the console's, a driver's handles, and the browser's own
 * links to removed DOM. Call it before the graph is first walked. A snapshot that is not of a page is unchanged.
 */
export function leaveOutBrowser(graph: HeapGraph): void {
  const blink = BlinkNodes.of(graph);
  if (!blink || handleCounts.has(graph)) return;
  const { types } = graph.snapshot.edges;
  for (const edge of blink.incidentalEdges) types[edge] = WEAK_EDGE;
  let handles = 0;
  for (const roots of graph.children(0).flatMap((group) => graph.children(group))) {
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
