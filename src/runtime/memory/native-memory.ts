import fs from 'node:fs';
import type { HeapInfo } from 'node:v8';

// Taken at load: a measured program may have mocked them.
const { readFileSync } = fs;
const { rss } = process.memoryUsage;

/** The part of one thread's resident memory that V8 accounts for. */
export const accountedBytes = (heap: HeapInfo): number =>
  heap.total_physical_size + heap.external_memory + heap.malloced_memory;

/** Resident memory. On Linux it excludes libraries and mapped files, whose pages are loaded on first use. */
export function residentBytes(): number {
  try {
    // This must leave nothing in the measured heap. So it uses no regular expression, whose last input V8 retains, and
    // it reads as 'utf8', because with any other encoding Node calls the `openSync` that we watch.
    const [, kilobytes] = readFileSync('/proc/self/status', 'utf8').split('RssAnon:');
    return Number.parseInt(kilobytes, 10) * 1024 || rss();
  } catch {
    return rss();
  }
}
