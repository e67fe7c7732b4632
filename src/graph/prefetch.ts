import type { HeapGraph } from './heap-graph.js';

/** The edges of this many nodes fit in the first-level cache. */
export const PREFETCH_NODES = 64;

/**
 * Brings the edges of queued nodes into the processor's cache. A walk waits for each miss in turn, since it branches on
 * what it loads; a loop with no such branch has many in flight. The sum only keeps the loads from being optimised away.
 */
export function prefetchEdges({ snapshot }: HeapGraph, queue: Int32Array, start: number, end: number): number {
  const { firstEdges } = snapshot.nodes;
  const { targets, types, names } = snapshot.edges;
  const lastEdge = targets.length - 1;
  let sum = 0;
  for (let at = start; at < end && lastEdge >= 0; at++) {
    const edge = Math.min(firstEdges[queue[at]], lastEdge);
    sum = (sum + targets[edge] + types[edge] + names[edge]) | 0;
  }
  return sum;
}
