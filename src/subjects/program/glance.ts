import type { HeapInfo, HeapSpaceInfo } from 'node:v8';
import type { Vitals } from '../../measure/subject.js';

/** Vitals without a collection, and so without the young generation, which is mostly garbage. */
export interface Glance extends Vitals {
  /** The CPU time used since the process began. */
  cpuMs: number;
}

export function toGlance(heap: HeapInfo, spaces: HeapSpaceInfo[], cpu: NodeJS.CpuUsage): Glance {
  const young = spaces.filter(({ space_name }) => space_name.startsWith('new_'));
  return {
    heapBytes: young.reduce((rest, space) => rest - space.space_used_size, heap.used_heap_size),
    externalBytes: heap.external_memory,
    heapLimitBytes: heap.heap_size_limit,
    resources: {},
    uncollected: true,
    cpuMs: (cpu.user + cpu.system) / 1000,
  };
}
