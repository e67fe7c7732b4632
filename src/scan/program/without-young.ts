import type { HeapInfo, HeapSpaceInfo } from 'node:v8';
import type { Vitals } from '../subject.js';

/** V8's statistics as vitals, for a heap that has not just been collected. */
export function withoutYoung(heap: HeapInfo, spaces: HeapSpaceInfo[]): Vitals {
  const young = spaces.filter(({ space_name }) => space_name.startsWith('new_'));
  return {
    heapBytes: young.reduce((rest, space) => rest - space.space_used_size, heap.used_heap_size),
    externalBytes: heap.external_memory,
    heapLimitBytes: heap.heap_size_limit,
    resources: {},
    uncollected: true,
  };
}
