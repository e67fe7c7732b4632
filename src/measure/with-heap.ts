import type { HolderOptions } from '../analysis/holders/holder-paths.js';
import type { Result } from '../result/result.js';
import type { Measured } from './measure.js';

/** Adds what the last snapshot held to a result, for an HTML report. */
export async function withHeap(result: Result, { growth, sources }: Measured, options: HolderOptions): Promise<Result> {
  const graph = growth?.series.at(-1)?.graph;
  if (!graph) return result;
  const { heapOverview } = await import('../analysis/summary/heap-overview.js');
  return { ...result, heap: heapOverview(graph, sources, options) };
}
