import type { HeapGraph } from '../../graph/heap-graph.js';

/** Sums retained sizes by group, skipping nodes dominated by another member of their group. Group 0 means no group. */
export function retainedByGroup(graph: HeapGraph, groupOf: Int32Array, groupCount: number): Float64Array {
  const { order, ends, retainedSizes } = graph.dominatorTree();
  const bytes = new Float64Array(groupCount);
  const countedUntil = new Int32Array(groupCount);
  for (let position = 0; position < order.length; position++) {
    const group = groupOf[order[position]];
    if (group === 0 || position < countedUntil[group]) continue;
    bytes[group] += retainedSizes[order[position]];
    countedUntil[group] = ends[position];
  }
  return bytes;
}

/** Keeps the `limit` heaviest items that are added. Among items of equal weight, the earliest win. */
export class Heaviest<Item> {
  readonly #entries: { item: Item; weight: number }[] = [];
  /** An item has to weigh more than this to be kept. */
  floor = 0;

  constructor(private readonly limit: number) {}

  add(item: Item, weight: number): void {
    if (weight <= this.floor) return;
    const entries = this.#entries;
    entries.splice(entries.findLastIndex((entry) => entry.weight >= weight) + 1, 0, { item, weight });
    if (entries.length > this.limit) entries.pop();
    if (entries.length === this.limit) this.floor = entries[entries.length - 1].weight;
  }

  get items(): Item[] {
    return this.#entries.map(({ item }) => item);
  }
}

/** Returns at most `most` evenly spaced items, starting with the first. */
export function evenSample<Item>(items: ArrayLike<Item>, most: number): Item[] {
  const length = Math.min(most, items.length);
  return Array.from({ length }, (_, at) => items[Math.floor((at * items.length) / length)]);
}
