// The entry point of the second thread.
import { parentPort } from 'node:worker_threads';
import { type EdgeTask, readEdgesAfterNodes } from '../snapshot/edges-apart.js';
import { buildDominatorTree, type DominatorTree, type FlowGraph, scratchFor } from './dominators.js';
import { fillRetainers, type Retainers } from './retainers.js';

export type Task = { edges: EdgeTask } | { index: FlowGraph };

export interface Indexes {
  dominatorTree: DominatorTree;
  retainers: Retainers;
}

function buildIndexes(graph: FlowGraph): Indexes {
  const scratch = scratchFor(graph);
  const dominatorTree = buildDominatorTree(graph, scratch);
  const { edgeTargets } = graph;
  const retainers = fillRetainers(
    edgeTargets,
    scratch.heads.fill(0).subarray(1),
    scratch.links.subarray(0, edgeTargets.length),
  );
  return { dominatorTree, retainers };
}

// A task that throws ends this thread, and the first thread then does the work itself.
parentPort?.on('message', async (task: Task) => {
  if ('edges' in task) return parentPort?.postMessage(await readEdgesAfterNodes(task.edges));
  const indexes = buildIndexes(task.index);
  const columns: Int32Array<ArrayBuffer>[] = Object.values(indexes).flatMap((index) => Object.values(index));
  parentPort?.postMessage(
    indexes,
    columns.map((column) => column.buffer),
  );
});
