import type { SnapshotInput } from '../snapshot/byte-source.js';
import { type ReadOptions, readSnapshot } from '../snapshot/read-snapshot.js';
import { HeapGraph } from './heap-graph.js';

/** Loads a snapshot from a path or a stream. Bad input rejects with an `InputError`. */
export async function loadGraph(input: SnapshotInput, options: ReadOptions = {}): Promise<HeapGraph> {
  return new HeapGraph(await readSnapshot(input, options));
}
