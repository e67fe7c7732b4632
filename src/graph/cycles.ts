import type { HeapGraph } from './heap-graph.js';
import type { EdgeIndex, NodeIndex } from './indexes.js';

/**
 * Calls `label` with each strongly connected component of the retaining edges among the marked nodes, and returns each
 * node's label. The component is the part of `members` from `start` to `end`, and is overwritten after the call.
 * `marked` is cleared in the process.
 *
 * Pearce, "A space-efficient algorithm for finding strongly connected components" (2016), without recursion.
 */
export function labelComponents(
  graph: HeapGraph,
  marked: Uint8Array,
  label: (members: Int32Array, start: number, end: number) => number,
): Int32Array {
  // A node's rank is the earliest visit that it is known to reach, or 0 if unvisited. Its label later replaces it.
  const ranks = new Int32Array(graph.nodeCount);
  const [open, path, resumeAt] = [0, 1, 2].map(() => new Int32Array(graph.nodeCount));
  let openCount = 0;
  for (let first = 0; first < marked.length; first++) {
    if (marked[first] === 0) continue;
    let node = first;
    let edge = graph.firstEdge(node);
    let depth = 0;
    // A visit's number is its position in `open`, from 1. The numbers of finished components are reused.
    open[openCount++] = node;
    ranks[node] = openCount;
    for (;;) {
      if (edge < graph.endEdge(node)) {
        const target = graph.edgeTarget(edge);
        if (marked[target] === 0 || !graph.retains(edge)) edge++;
        else if (ranks[target] === 0) {
          // The edge is looked at again on return, to take over the target's rank.
          path[depth] = node;
          resumeAt[depth++] = edge;
          node = target;
          edge = graph.firstEdge(node);
          open[openCount++] = node;
          ranks[node] = openCount;
        } else {
          if (ranks[target] < ranks[node]) ranks[node] = ranks[target];
          edge++;
        }
        continue;
      }
      const start = ranks[node] - 1;
      if (open[start] === node) {
        const chosen = label(open, start, openCount);
        for (let member = start; member < openCount; member++) {
          marked[open[member]] = 0;
          ranks[open[member]] = chosen;
        }
        openCount = start;
      }
      if (depth === 0) break;
      node = path[--depth];
      edge = resumeAt[depth];
    }
  }
  return ranks;
}

/** The components among `nodes` that hold a cycle: two nodes or more, or one that retains itself. */
export function stronglyConnectedComponents(graph: HeapGraph, nodes: Iterable<NodeIndex>): NodeIndex[][] {
  const components: NodeIndex[][] = [];
  const marked = new Uint8Array(graph.nodeCount);
  for (const node of nodes) marked[node] = 1;
  labelComponents(graph, marked, (members, start, end) => {
    if (end - start > 1 || retainsItself(graph, members[start])) components.push([...members.subarray(start, end)]);
    return 0;
  });
  return components;
}

function retainsItself(graph: HeapGraph, node: NodeIndex): boolean {
  for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++) {
    if (graph.edgeTarget(edge) === node && graph.retains(edge)) return true;
  }
  return false;
}

/** The fewest retaining edges that lead from `start` back to it, through nodes for which `within` holds. */
export function shortestCycle(
  graph: HeapGraph,
  start: NodeIndex,
  within: (node: NodeIndex) => boolean,
): EdgeIndex[] | undefined {
  return shortestPath(graph, start, start, within);
}

/** The fewest retaining edges, at least one, from `start` to `goal`. `within` is asked about the nodes in between. */
export function shortestPath(
  graph: HeapGraph,
  start: NodeIndex,
  goal: NodeIndex,
  within: (node: NodeIndex) => boolean = () => true,
): EdgeIndex[] | undefined {
  // Each entry is the edge that reached the node, plus one. Memory pages that a search never touches cost nothing.
  const arrivals = new Int32Array(graph.nodeCount);
  const queue = new Int32Array(graph.nodeCount);
  queue[0] = start;
  for (let head = 0, tail = 1; head < tail; head++) {
    for (let edge = graph.firstEdge(queue[head]), end = graph.endEdge(queue[head]); edge < end; edge++) {
      if (!graph.retains(edge)) continue;
      const target = graph.edgeTarget(edge);
      if (target === goal) {
        const path = [edge];
        for (let node = queue[head]; node !== start; node = graph.edgeSource(arrivals[node] - 1)) {
          path.push(arrivals[node] - 1);
        }
        return path.reverse();
      }
      if (target === start || arrivals[target] !== 0 || !within(target)) continue;
      arrivals[target] = edge + 1;
      queue[tail++] = target;
    }
  }
  return undefined;
}
