/** All edges, weak ones too, sorted by target: those into node `n` lie from `first[n]` to `first[n + 1]`. */
export interface Retainers {
  first: Int32Array;
  nodes: Int32Array;
  edges: Int32Array;
}

export function buildRetainers(firstEdges: Int32Array, targets: Int32Array): Retainers {
  const nodeCount = firstEdges.length - 1;
  const first = new Int32Array(nodeCount + 1);
  for (let edge = 0; edge < targets.length; edge++) first[targets[edge]]++;
  for (let node = 1; node <= nodeCount; node++) first[node] += first[node - 1];
  const nodes = new Int32Array(targets.length);
  const edges = new Int32Array(targets.length);
  // Filling from the back turns each end into a start, and leaves every list in the order of the file.
  for (let node = nodeCount - 1, edge = targets.length - 1; node >= 0; node--) {
    for (const start = firstEdges[node]; edge >= start; edge--) {
      const slot = --first[targets[edge]];
      nodes[slot] = node;
      edges[slot] = edge;
    }
  }
  return { first, nodes, edges };
}
