import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Allocations } from '../../runtime/memory/allocations.js';
import type { WrittenContainer } from '../../runtime/writes/write-lab.js';
import type { Inventory, ResourceTally } from '../inventory/inventory.js';

/** One snapshot of a series. */
export interface Measurement {
  graph: HeapGraph;
  iteration: number;
  inventory?: Inventory;
  allocations?: Allocations;
  /** For a single snapshot, the number of resources that were open when sampling began, by key. */
  openBefore?: Record<string, number>;
  /** For a single snapshot with watched writes, the containers that have grown since sampling began. */
  containers?: WrittenContainer[];
}

/** Something that grew across a series of snapshots. Whether it goes on growing is for the caller to find out. */
export interface Suspect {
  /** These identify the same suspect in another series from this process. */
  keys: string[];
  /** What `amounts` counts. Bytes stand in where growth adds no objects. */
  basis: 'objects' | 'bytes' | 'resources';
  /** The amount in each snapshot. */
  amounts: number[];
  bytes: number[];
  /** Set when the members are a sample: how many nodes each stands for. */
  scale?: number;
  /** Its nodes in the last snapshot. */
  members: NodeIndex[];
  /** The containers that were seen to gain its entries, if writes were watched. */
  containers?: (WrittenContainer & { node: NodeIndex })[];
  /** The open resources among its members, most numerous first. The accepted ends of connections come last. */
  resources: ResourceTally[];
}

/** The last value minus the first. */
export function gainOf(values: readonly number[]): number {
  return values[values.length - 1] - values[0];
}

/** The differences between neighbours. */
export function gains(values: readonly number[]): number[] {
  return values.slice(1).map((value, at) => value - values[at]);
}

export const mostBytesFirst = (a: Suspect, b: Suspect): number => gainOf(b.bytes) - gainOf(a.bytes);
