import { FIRST_NAMED_EDGE } from '../snapshot/header.js';
import type { Snapshot } from '../snapshot/parse-snapshot.js';
import { WEAK_EDGE } from './weak-maps.js';

const STRING_TABLES = new Set(['(Internalized strings)', '(External strings)']);

/**
 * V8 lists its string tables among the roots with ordinary edges, though a string that only they refer to is collected.
 * Unless those edges are made weak, no object would retain its property names or its short strings from JSON.parse.
 */
export function weakenStringTables({ nodes, edges, strings }: Snapshot): void {
  const childrenOf = (node: number) => edges.targets.subarray(nodes.firstEdges[node], nodes.firstEdges[node + 1]);
  const gcRoots = childrenOf(0).find((node) => strings.decode(nodes.names[node]) === '(GC roots)');
  for (const table of gcRoots === undefined ? [] : childrenOf(gcRoots)) {
    if (!STRING_TABLES.has(strings.decode(nodes.names[table]))) continue;
    for (let edge = nodes.firstEdges[table]; edge < nodes.firstEdges[table + 1]; edge++) {
      if (edges.types[edge] >= FIRST_NAMED_EDGE) edges.types[edge] = WEAK_EDGE;
    }
  }
}
