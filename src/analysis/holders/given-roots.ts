import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { SourceLocation } from '../../portable/frame.js';

/** A scope or an object that is alive for a reason which the user cannot change, such as a test runner's lists. */
export interface GivenRoot {
  /** The name to show for an object. A scope has none, because paths start at its variables. */
  name?: string;
  locate(variable?: string): SourceLocation | undefined;
}

export type GivenRoots = ReadonlyMap<NodeIndex, GivenRoot>;

const NONE: GivenRoots = new Map();
const byGraph = new WeakMap<HeapGraph, GivenRoots>();

/** Makes paths begin at these nodes, hiding what leads to them. Call it before the graph is first walked. */
export function giveRoots(graph: HeapGraph, roots: GivenRoots): void {
  byGraph.set(graph, roots);
}

export function givenRootsOf(graph: HeapGraph): GivenRoots {
  return byGraph.get(graph) ?? NONE;
}
