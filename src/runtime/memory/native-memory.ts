import fs from 'node:fs';
import type { HeapInfo } from 'node:v8';
import { unlessThrown } from '../../portable/errors.js';

// Taken at load: a measured program may have mocked them.
const { readFileSync, writeFileSync } = fs;
const { resourceUsage } = process;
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

/** The most resident memory that the process has had, as the system counts it. */
export function highWaterMark(): number {
  try {
    // On Linux `maxRSS` may be that of the parent process.
    return Number.parseInt(readFileSync('/proc/self/status', 'utf8').split('VmHWM:')[1], 10) * 1024 || rss();
  } catch {
    return resourceUsage().maxRSS * 1024;
  }
}

/** Takes a snapshot's memory out of the high-water mark, so that later peaks show again. Only Linux can do that. */
export function resetHighWaterMark(): void {
  if (process.platform === 'linux') unlessThrown(() => writeFileSync('/proc/self/clear_refs', '5', { flag: 'r+' }));
}
