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
    // No regular expression: V8 keeps the text of the last match, which would come and go in the measured heap.
    const [, kilobytes] = readFileSync('/proc/self/status', 'latin1').split('RssAnon:');
    return Number.parseInt(kilobytes, 10) * 1024 || rss();
  } catch {
    return rss();
  }
}
