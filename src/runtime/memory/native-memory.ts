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
    // Nothing may stay of this in the measured heap. V8 keeps the text that a regular expression last matched, and
    // with any other encoding Node would call the `openSync` that we watch.
    const [, kilobytes] = readFileSync('/proc/self/status', 'utf8').split('RssAnon:');
    return Number.parseInt(kilobytes, 10) * 1024 || rss();
  } catch {
    return rss();
  }
}
