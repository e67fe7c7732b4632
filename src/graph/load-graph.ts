import type { SnapshotInput } from '../snapshot/byte-source.js';
import { type ReadOptions, readSnapshot } from '../snapshot/read-snapshot.js';
import { HeapGraph } from './heap-graph.js';
import { SecondThread } from './second-thread.js';

export interface LoadOptions extends ReadOptions {
  /** Lets a large file be read on two threads. Not for use inside a process that is being measured. */
  parallel?: boolean;
}

/** Loads a snapshot from a path or a stream. Bad input rejects with an `InputError`. */
export async function loadGraph(input: SnapshotInput, options: LoadOptions = {}): Promise<HeapGraph> {
  const thread = options.parallel ? SecondThread.startFor(input) : undefined;
  try {
    return new HeapGraph(await readSnapshot(input, options, thread?.readEdges));
  } finally {
    await thread?.stop();
  }
}

/**
 * Loads a snapshot whose dominators and retainers will be needed. For a large file a second thread goes on to build
 * them: do the work that needs neither, then await `indexed`. Using them sooner is only slower.
 */
export async function loadAndIndex(
  input: SnapshotInput,
  options: ReadOptions = {},
): Promise<{ graph: HeapGraph; indexed: Promise<void> }> {
  const thread = SecondThread.startFor(input);
  try {
    const graph = new HeapGraph(await readSnapshot(input, options, thread?.readEdges));
    return { graph, indexed: thread?.index(graph).finally(() => void thread.stop()) ?? Promise.resolve() };
  } catch (error) {
    await thread?.stop();
    throw error;
  }
}
