/**
 * How much a heap can keep. V8's own figure includes the young generation, 192 MB on Node 24, where nothing stays.
 * `flags` is NODE_OPTIONS and then the command line; V8 takes the last of them.
 */
export function oldSpaceLimit(heapLimitBytes: number, flags: string): number {
  const megabytes = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size[= ](\d+)/g)].at(-1)?.[1]);
  return Math.min(heapLimitBytes, megabytes * 2 ** 20 || heapLimitBytes);
}
