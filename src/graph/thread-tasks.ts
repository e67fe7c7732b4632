// The entry point of the second thread.
import { parentPort } from 'node:worker_threads';
import { type EdgeTask, readEdgesAfterNodes } from '../snapshot/edges-apart.js';
import { buildDominatorTree, type DominatorTree, type FlowGraph, roomForLinks } from './dominators.js';
import { buildRetainers, type Retainers } from './retainers.js';

export type Task = { edges: EdgeTask } | { index: FlowGraph };

export interface Indexes {
  dominatorTree: DominatorTree;
  retainers: Retainers;
}

function buildIndexes(graph: FlowGraph): Indexes {
  const links = roomForLinks(graph);
  const dominatorTree = buildDominatorTree(graph, links);
  const { selfSizes, edgeTargets } = graph;
  const retainers = buildRetainers(selfSizes.length, edgeTargets, links.subarray(0, edgeTargets.length));
  return { dominatorTree, retainers };
}

// A task that throws ends the thread, which the other side takes as "do it yourself".
parentPort?.on('message', async (task: Task) => {
  if ('edges' in task) return parentPort?.postMessage(await readEdgesAfterNodes(task.edges));
  const indexes = buildIndexes(task.index);
  const columns: Int32Array<ArrayBuffer>[] = Object.values(indexes).flatMap((index) => Object.values(index));
  parentPort?.postMessage(
    indexes,
    columns.map((column) => column.buffer),
  );
});
