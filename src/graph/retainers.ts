import type { EdgeIndex, NodeIndex } from './indexes.js';

/** All edges, weak ones too, sorted by target: those into node `n` lie from `first[n]` to `first[n + 1]`. */
export interface Retainers {
  first: Int32Array;
  edges: Int32Array;
}

export function buildRetainers(nodeCount: number, targets: Int32Array): Retainers {
  return fillRetainers(targets, new Int32Array(nodeCount + 1), new Int32Array(targets.length));
}

/** Builds the index in arrays that the caller provides. `first` must be filled with zeros. */
export function fillRetainers(targets: Int32Array, first: Int32Array, edges: Int32Array): Retainers {
  for (let edge = 0; edge < targets.length; edge++) first[targets[edge]]++;
  for (let node = 1; node < first.length; node++) first[node] += first[node - 1];
  // Filling from the back turns each end into a start, and leaves every list in the order of the file.
  for (let edge = targets.length - 1; edge >= 0; edge--) edges[--first[targets[edge]]] = edge;
  return { first, edges };
}

const STRIDE_BITS = 6;

/** Finds the source node of an edge. It stores the source of every 64th edge, and does a binary search in between. */
export class EdgeSources {
  readonly #marks: Int32Array;

  constructor(private readonly firstEdges: Int32Array) {
    const lastNode = firstEdges.length - 2;
    const marks = new Int32Array((firstEdges[lastNode + 1] >>> STRIDE_BITS) + 2);
    for (let mark = 0, node = 0; mark < marks.length; mark++) {
      while (node < lastNode && firstEdges[node + 1] <= mark << STRIDE_BITS) node++;
      marks[mark] = node;
    }
    this.#marks = marks;
  }

  get(edge: EdgeIndex): NodeIndex {
    let low = this.#marks[edge >>> STRIDE_BITS];
    for (let high = this.#marks[(edge >>> STRIDE_BITS) + 1]; low < high; ) {
      const middle = (low + high + 1) >>> 1;
      if (this.firstEdges[middle] <= edge) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
