import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { DuplicateString } from '../heap-report.js';
import type { HolderPaths } from '../holder-paths.js';
import { Heaviest } from './group-sizes.js';

/** V8 writes no more of a string than this. */
const WRITTEN_LENGTH = 1024;
/** Node's own start-up leaves duplicates of up to about this much. */
const MIN_WASTED_BYTES = 1000;

export interface Copies {
  /** The last one found. The first tends to be the literal in the source, and says nothing of where copies pile up. */
  node: NodeIndex;
  count: number;
  wastedBytes: number;
}

/** V8 writes equal strings once, so nodes with one name are copies. Long ones must be of equal size too. */
export function findCopies(graph: HeapGraph, limit: number): Copies[] {
  const counts = new Int32Array(graph.stringCount);
  const wasted = new Float64Array(graph.stringCount);
  const last = new Int32Array(graph.stringCount);
  const long = new Map<number, Map<number, Copies>>();
  const maybeLong: NodeIndex[] = [];
  for (let node = 0; node < graph.nodeCount; node++) {
    if (graph.type(node) !== 'string') continue;
    const name = graph.nameIndex(node);
    const bytes = graph.selfSize(node);
    if (counts[name]++ > 0) wasted[name] += Math.min(bytes, graph.selfSize(last[name]));
    last[name] = node;
    if (bytes > WRITTEN_LENGTH) maybeLong.push(node);
  }
  for (const node of maybeLong) {
    const name = graph.nameIndex(node);
    if (counts[name] < 2) continue;
    const bySize = long.get(name) ?? new Map<number, Copies>();
    const count = (bySize.get(graph.selfSize(node))?.count ?? 0) + 1;
    long.set(name, bySize.set(graph.selfSize(node), { node, count, wastedBytes: (count - 1) * graph.selfSize(node) }));
    wasted[name] = 0;
  }

  const heaviest = new Heaviest<Copies>(limit);
  heaviest.floor = MIN_WASTED_BYTES;
  for (let name = 0; name < counts.length; name++) {
    if (counts[name] < 2 || wasted[name] <= heaviest.floor) continue;
    heaviest.add({ node: last[name], count: counts[name], wastedBytes: wasted[name] }, wasted[name]);
  }
  for (const bySize of long.values()) for (const copies of bySize.values()) heaviest.add(copies, copies.wastedBytes);
  return heaviest.items;
}

export function describeCopies({ node, ...copies }: Copies, paths: HolderPaths, showText: boolean): DuplicateString {
  const text = paths.graph.name(node);
  return {
    id: paths.graph.id(node),
    ...copies,
    // The cut comes after so many characters or, in older versions of V8, bytes.
    ...(Buffer.byteLength(text) < WRITTEN_LENGTH && { length: text.length }),
    ...(showText && { text }),
    holder: paths.pathTo(node),
  };
}
