import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { SourceLocation } from '../../portable/frame.js';

/** A scope or an object that is alive for a reason which the user cannot change, such as a test runner's lists. */
export interface GivenRoot {
  /** For an object, what to call it. A scope has none: its variables are the starts. */
  name?: string;
  locate(variable?: string): SourceLocation | undefined;
}

export type GivenRoots = ReadonlyMap<NodeIndex, GivenRoot>;

const NONE: GivenRoots = new Map();
const byGraph = new WeakMap<HeapGraph, GivenRoots>();

/** Paths begin at these nodes, and what leads to them is never shown. Call it before the graph is first walked. */
export function giveRoots(graph: HeapGraph, roots: GivenRoots): void {
  byGraph.set(graph, roots);
}

export function givenRootsOf(graph: HeapGraph): GivenRoots {
  return byGraph.get(graph) ?? NONE;
}
