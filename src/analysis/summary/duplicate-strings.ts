import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { DuplicateString } from '../../result/heap-report.js';
import { Heaviest } from './group-sizes.js';
import type { Listing } from './listing.js';
import { START_UP_BYTES } from './start-up.js';

/** V8 truncates the strings in a snapshot to this length. */
const WRITTEN_LENGTH = 1024;
const MIN_WASTED_BYTES = 1000;

export interface Copies {
  /** The last copy found. The first tends to be the source literal, which does not show where copies accumulate. */
  node: NodeIndex;
  count: number;
  /** The size of all copies but one. */
  bytes: number;
}

/** V8 writes equal strings once, so nodes that share a name are copies. Truncated strings must also match in size. */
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
    long.set(name, bySize.set(graph.selfSize(node), { node, count, bytes: (count - 1) * graph.selfSize(node) }));
    wasted[name] = 0;
  }

  const heaviest = new Heaviest<Copies>(limit);
  heaviest.floor = MIN_WASTED_BYTES;
  for (let name = 0; name < counts.length; name++) {
    if (counts[name] < 2 || wasted[name] <= heaviest.floor) continue;
    heaviest.add({ node: last[name], count: counts[name], bytes: wasted[name] }, wasted[name]);
  }
  for (const bySize of long.values()) for (const copies of bySize.values()) heaviest.add(copies, copies.bytes);
  return heaviest.items;
}

export function listCopies(ranked: Copies[], listing: Listing, showText: boolean): DuplicateString[] {
  return listing.take(ranked, START_UP_BYTES.table, ({ node, count, bytes }) => {
    const text = listing.paths.graph.name(node);
    return {
      count,
      wastedBytes: bytes,
      // V8 truncates by characters or, in older versions, by bytes. The length is known only for a whole string.
      ...(Buffer.byteLength(text) < WRITTEN_LENGTH && { length: text.length }),
      ...(showText && { text }),
    };
  });
}
