/**
 * Returns the size limit of the old generation. V8's own figure includes the young generation (192 MB on Node 24),
 * where nothing stays. `flags` is NODE_OPTIONS followed by the command line; V8 uses the last setting.
 */
export function oldSpaceLimit(heapLimitBytes: number, flags: string): number {
  const megabytes = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size[= ](\d+)/g)].at(-1)?.[1]);
  return Math.min(heapLimitBytes, megabytes * 2 ** 20 || heapLimitBytes);
}
