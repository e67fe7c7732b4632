import fs from 'node:fs';
import type { HeapInfo } from 'node:v8';

// Taken at load: a measured program may have mocked them.
const { readFileSync } = fs;
const { rss } = process.memoryUsage;

/** What V8 accounts for of one thread's resident memory. */
export const accountedBytes = (heap: HeapInfo): number =>
  heap.total_physical_size + heap.external_memory + heap.malloced_memory;

/** On Linux, without the pages of libraries and mapped files, which come in as they are first used. */
export function residentBytes(): number {
  try {
    const kilobytes = /^RssAnon:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'latin1'))?.[1];
    return kilobytes === undefined ? rss() : Number(kilobytes) * 1024;
  } catch {
    return rss();
  }
}
