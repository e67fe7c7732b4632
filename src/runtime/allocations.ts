import { postLocal } from './inspector.js';
import { isOwnFile } from './own-files.js';
import type { Frame } from './sources/frame.js';

/** What one call stack allocated while sampling was on, and was still alive at the last collection. */
export interface Allocation {
  /** Innermost first. A frame gives where its function starts, not the call in it. */
  stack: Frame[];
  bytes: number;
  /** Pairs of an object size and how many had it. */
  sizes: [size: number, count: number][];
}

interface ProfileNode {
  id: number;
  callFrame: { functionName: string; url: string; lineNumber: number; columnNumber: number };
  children: ProfileNode[];
}

/**
 * Below the smallest object, so that nearly every one is sampled and V8 reports its size unscaled.
 * V8's exact allocation tracker is no alternative: it walks the whole heap every 50 ms, which on a large heap or a
 * busy machine means on every turn of the event loop.
 */
const INTERVAL_BYTES = 8;
const MAX_ALLOCATIONS = 400;
const MAX_FRAMES = 40;

let sampling = false;

/** Slows allocation about ten times until `takeAllocations` is called. */
export async function sampleAllocations(): Promise<void> {
  if (sampling) return;
  await postLocal('HeapProfiler.startSampling', { samplingInterval: INTERVAL_BYTES });
  sampling = true;
}

/** Ends the sampling, if any. Most bytes first. */
export async function takeAllocations(): Promise<Allocation[] | undefined> {
  if (!sampling) return undefined;
  sampling = false;
  const { profile } = await postLocal<{ profile: { head: ProfileNode; samples: { nodeId: number; size: number }[] } }>(
    'HeapProfiler.stopSampling',
  );
  const sizesOf = new Map<number, Map<number, number>>();
  for (const { nodeId, size } of profile.samples) {
    const sizes = sizesOf.get(nodeId) ?? new Map<number, number>();
    sizesOf.set(nodeId, sizes.set(size, (sizes.get(size) ?? 0) + 1));
  }
  const allocations: Allocation[] = [];
  const pending = profile.head.children.map((node): [ProfileNode, Frame[]] => [node, []]);
  for (const [{ id, callFrame, children }, callers] of pending) {
    const { functionName: name, url: file, lineNumber, columnNumber } = callFrame;
    const stack = [{ name, file, line: lineNumber + 1, column: columnNumber + 1 }, ...callers].slice(0, MAX_FRAMES);
    for (const child of children) pending.push([child, stack]);
    const sizes = [...(sizesOf.get(id) ?? [])];
    const caller = stack.find((frame) => frame.file !== '' && !frame.file.startsWith('node:'));
    if (sizes.length === 0 || !caller || isOwnFile(caller.file)) continue;
    allocations.push({ stack, sizes, bytes: sizes.reduce((sum, [size, count]) => sum + size * count, 0) });
  }
  return allocations.sort((a, b) => b.bytes - a.bytes).slice(0, MAX_ALLOCATIONS);
}
