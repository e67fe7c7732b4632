import type { Frame } from '../../portable/frame.js';
import { isOwnFile } from '../own-files.js';

/** What one call stack allocated while sampling was on, and was still alive at the last collection. */
export interface Allocation {
  /** The frames, innermost first. A frame gives the start of its function, not the position of the call. */
  stack: Frame[];
  /** `bytes` is the amount that a sample represents, and `ordinal` increases with time. */
  samples: { bytes: number; ordinal: number }[];
}

export interface Allocations {
  intervalBytes: number;
  /** The stacks, sorted with the most samples first. */
  stacks: Allocation[];
}

interface ProfileNode {
  id: number;
  callFrame: { functionName: string; url: string; lineNumber: number; columnNumber: number };
  children: ProfileNode[];
}

/** The output of V8's sampling heap profiler. */
export interface Profile {
  head: ProfileNode;
  samples: { nodeId: number; size: number; ordinal: number }[];
}

const MAX_FRAMES = 40;

/** The bytes that V8 reports for a sample of this size: the size times the number of objects that it represents. */
export function sampledBytes(size: number, intervalBytes: number): number {
  return size * Math.round(1 / (1 - Math.exp(-size / intervalBytes)));
}

/** Groups a profile's samples by stack, leaving out what leakhound itself allocated. */
export function toAllocations({ head, samples }: Profile, intervalBytes: number): Allocations {
  const samplesOf = new Map<number, Allocation['samples']>();
  for (const { nodeId, size, ordinal } of samples) {
    if (!samplesOf.get(nodeId)?.push({ bytes: size, ordinal })) samplesOf.set(nodeId, [{ bytes: size, ordinal }]);
  }
  const stacks: Allocation[] = [];
  const pending = head.children.map((node): [ProfileNode, Frame[]] => [node, []]);
  for (const [{ id, callFrame, children }, callers] of pending) {
    const { functionName: name, url: file, lineNumber, columnNumber } = callFrame;
    const stack = [{ name, file, line: lineNumber + 1, column: columnNumber + 1 }, ...callers].slice(0, MAX_FRAMES);
    for (const child of children) pending.push([child, stack]);
    const own = samplesOf.get(id);
    const caller = stack.find(isProgramFrame);
    if (own && !(caller && isOwnFile(caller.file))) stacks.push({ stack, samples: own });
  }
  return { intervalBytes, stacks: stacks.sort((a, b) => b.samples.length - a.samples.length) };
}

/** Whether a frame is neither in Node's code nor in a built-in function. */
export function isProgramFrame({ file }: Frame): boolean {
  return file !== '' && !file.startsWith('node:');
}
