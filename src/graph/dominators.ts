import { WEAK_EDGE } from './weak-maps.js';

/** The input for computing dominators. It consists of plain typed arrays, so that it can be passed to a thread. */
export interface FlowGraph {
  firstEdges: Int32Array;
  edgeTypes: Uint8Array;
  edgeTargets: Int32Array;
  selfSizes: Uint32Array | Float64Array;
}

export interface DominatorTree {
  /** Each node's immediate dominator. The root dominates itself and every node that no retaining path reaches. */
  dominators: Int32Array;
  retainedSizes: Uint32Array | Float64Array;
  /** All nodes in preorder: those that `order[p]` dominates follow it, up to but not including position `ends[p]`. */
  order: Int32Array;
  ends: Int32Array;
}

/** A depth-first search. Its arrays are indexed by a node's number: its place in the order of the visits, from 1. */
interface Search extends Scratch {
  count: number;
  nodes: Int32Array;
  parents: Int32Array;
  /** The lowest number with an edge to this one; later, the semidominator. */
  semis: Int32Array;
}

/** The higher numbers that have an edge to number `n` lie in `links` from `heads[n]` to `heads[n + 1]`. */
interface Scratch {
  heads: Int32Array;
  links: Int32Array;
}

/**
 * Lengauer and Tarjan, "A fast algorithm for finding dominators in a flowgraph" (1979), with path compression.
 * Semi-NCA is shorter, but quadratic on a long list whose items are also in a Map, which is common in heaps.
 */
export function buildDominatorTree(graph: FlowGraph, { links, heads } = scratchFor(graph)): DominatorTree {
  const nodeCount = graph.selfSizes.length;
  // Each fresh memory page costs a page fault, so every array is reused as soon as it is free.
  const [first, second, path] = [0, 1, 2].map(() => new Int32Array(nodeCount + 1));
  const search = searchDepthFirst(graph, first, path, { links, heads });
  gatherLinks(graph, first, search);
  const immediate = findDominators(search, first.fill(0), path, second);

  const total = sum(graph.selfSizes);
  const { count, nodes, semis, parents } = search;
  const dominators = semis.fill(0).subarray(0, nodeCount);
  const retainedSizes = total < 2 ** 32 ? new Uint32Array(parents.buffer, 0, nodeCount) : new Float64Array(nodeCount);
  retainedSizes.set(graph.selfSizes);
  const spans = links.subarray(0, count + 1).fill(1);
  addUp(search, immediate, dominators, retainedSizes, spans);
  retainedSizes[0] = total;

  const order = first.subarray(0, nodeCount);
  const ends = second.subarray(0, nodeCount);
  layOut(search, immediate, spans, order, ends);
  const reached = new Uint8Array(count < nodeCount ? nodeCount : 0);
  for (let number = 1; number <= count && count < nodeCount; number++) reached[nodes[number]] = 1;
  for (let position = count, node = 0; position < nodeCount; position++) {
    node = order[position] = reached.indexOf(0, node + 1);
    ends[position] = position + 1;
  }
  return { dominators, retainedSizes, order, ends };
}

/** Allocates the working arrays. The caller can reuse both once the tree is built. */
export const scratchFor = (graph: FlowGraph): Scratch => ({
  heads: new Int32Array(graph.selfSizes.length + 2),
  links: new Int32Array(graph.edgeTargets.length + 2),
});

/** Sums bytes and, in `spans`, node counts up the tree. A dominator has a lower number than the nodes it dominates. */
function addUp(
  { count, nodes }: Search,
  immediate: Int32Array,
  dominators: Int32Array,
  retainedSizes: Uint32Array | Float64Array,
  spans: Int32Array,
): void {
  for (let number = count; number > 1; number--) {
    const node = nodes[number];
    const dominator = nodes[immediate[number]];
    dominators[node] = dominator;
    retainedSizes[dominator] += retainedSizes[node];
    spans[immediate[number]] += spans[number];
  }
}

/** Lays out the tree in preorder. Once a number is placed, `spans` holds the next free position in its subtree. */
function layOut(
  { count, nodes }: Search,
  immediate: Int32Array,
  spans: Int32Array,
  order: Int32Array,
  ends: Int32Array,
): void {
  order[0] = 0;
  ends[0] = order.length;
  spans[1] = 1;
  for (let number = 2; number <= count; number++) {
    const position = spans[immediate[number]];
    const end = position + spans[number];
    order[position] = nodes[number];
    ends[position] = spans[immediate[number]] = end;
    spans[number] = position + 1;
  }
}

export function sum(values: Uint32Array | Float64Array): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index];
  return total;
}

/** Numbers the nodes. It applies edges from lower numbers to `semis` as it goes, and counts the others in `heads`. */
function searchDepthFirst(
  graph: FlowGraph,
  numbers: Int32Array,
  resumeAt: Int32Array,
  { links, heads }: Scratch,
): Search {
  const { firstEdges, edgeTypes, edgeTargets } = graph;
  const [nodes, parents, semis] = [0, 1, 2].map(() => new Int32Array(numbers.length));
  let count = 1;
  let current = 1;
  let depth = 0;
  let edge = 0;
  let end = firstEdges[1];
  numbers[0] = semis[1] = 1;
  for (;;) {
    if (edge === end) {
      if (depth === 0) return { count, nodes, parents, semis, heads, links };
      current = parents[current];
      edge = resumeAt[--depth];
      end = firstEdges[nodes[current] + 1];
      continue;
    }
    const target = edgeTargets[edge];
    if (edgeTypes[edge++] >= WEAK_EDGE) continue;
    const number = numbers[target];
    if (number === 0) {
      numbers[target] = ++count;
      nodes[count] = target;
      parents[count] = semis[count] = current;
      resumeAt[depth++] = edge;
      current = count;
      edge = firstEdges[target];
      end = firstEdges[target + 1];
    } else if (number > current) {
      if (current < semis[number]) semis[number] = current;
    } else if (number < current) {
      heads[number]++;
    }
  }
}

function gatherLinks({ firstEdges, edgeTypes, edgeTargets }: FlowGraph, numbers: Int32Array, search: Search): void {
  const { count, heads, links } = search;
  for (let number = 1; number <= count + 1; number++) heads[number] += heads[number - 1];
  for (let node = 0; node < firstEdges.length - 1; node++) {
    const source = numbers[node];
    for (let edge = firstEdges[node], end = firstEdges[node + 1]; edge < end; edge++) {
      const target = numbers[edgeTargets[edge]];
      if (target < source && edgeTypes[edge] < WEAK_EDGE) links[--heads[target]] = source;
    }
  }
}

/** Returns the immediate dominator of each number. It overwrites `search.parents`, `search.heads` and other arrays. */
function findDominators(search: Search, buckets: Int32Array, path: Int32Array, labels: Int32Array): Int32Array {
  const { count, parents: ancestors, semis, heads, links } = search;
  // A number's list of edges is read before the number joins a bucket, and it leaves the bucket before its dominator is
  // known, so one array serves all three purposes.
  const nextInBucket = heads;
  const immediate = heads;

  /** The number of least semidominator on the path up from `start`, among those above `limit`. */
  const evaluate = (start: number, limit: number): number => {
    let length = 0;
    let top = start;
    while (ancestors[top] > limit) {
      path[length++] = top;
      top = ancestors[top];
    }
    const root = ancestors[top];
    let best = labels[top];
    while (length > 0) {
      const number = path[--length];
      if (semis[best] < semis[labels[number]]) labels[number] = best;
      else best = labels[number];
      ancestors[number] = root;
    }
    return best;
  };

  for (let number = count, end = heads[count + 1]; number >= 1; number--) {
    for (let waiting = buckets[number]; waiting !== 0; ) {
      const next = nextInBucket[waiting];
      const least = evaluate(waiting, number);
      // A negative entry means "the same dominator as that number", whose dominator is not known yet.
      immediate[waiting] = semis[least] < number ? -least : number;
      waiting = next;
    }
    let semi = semis[number];
    const start = heads[number];
    for (let link = start; link < end && semi > 1; link++) {
      const candidate = semis[evaluate(links[link], number)];
      if (candidate < semi) semi = candidate;
    }
    end = start;
    semis[number] = semi;
    labels[number] = number;
    if (semi === ancestors[number]) immediate[number] = semi;
    else {
      nextInBucket[number] = buckets[semi];
      buckets[semi] = number;
    }
  }
  for (let number = 2; number <= count; number++) {
    if (immediate[number] < 0) immediate[number] = immediate[-immediate[number]];
  }
  return immediate;
}
