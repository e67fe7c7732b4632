/** A node's position in one graph, from 0 to `nodeCount - 1`. */
export type NodeIndex = number;
/** An edge's position in one graph, from 0 to `edgeCount - 1`. */
export type EdgeIndex = number;
/** A position in the list of edges sorted by their target. */
export type RetainerIndex = number;
/** V8's identity for an object (`@123` in DevTools), the same in all snapshots of one process. */
export type NodeId = number;

export const ROOT: NodeIndex = 0;
