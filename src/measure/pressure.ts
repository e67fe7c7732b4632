import os from 'node:os';
import { formatAmount, formatBytes } from '../portable/quantities.js';
import { availableBytes } from '../runtime/memory/available-memory.js';
import { openFilesLimit } from '../runtime/resources.js';
import type { Vitals } from './subject.js';

/** Room for a cache of 10,000 entries of 75 kB. */
const MAX_GROWTH_BYTES = 800e6;
/** V8 slows to a crawl well before its heap limit, and a snapshot needs room besides. */
const HEAP_SHARE = 0.4;
/** More than any pool of connections or cache of open files. */
const MAX_DESCRIPTORS = 2500;

interface Allowance {
  read(vitals: Vitals): number;
  /** How much the value may grow. */
  room: number;
  describe(amount: number): string;
}

export function totalBytes({ heapBytes, externalBytes }: Vitals): number {
  return heapBytes + externalBytes;
}

/** How close a subject has come to what a scan lets it use: 0 where it began, 1 at the limit. */
export class Pressure {
  readonly maxBytes: number;
  readonly #allowances: Allowance[];

  constructor(readonly base: Vitals) {
    const room = Math.min(MAX_GROWTH_BYTES, Math.max((base.availableBytes ?? availableBytes()) / 3, 16e6));
    const cores = os.availableParallelism();
    this.maxBytes = totalBytes(base) + room * 1.25;
    this.#allowances = [
      { read: (vitals) => totalBytes(vitals) + (vitals.nativeBytes ?? 0), room, describe: formatBytes },
      {
        read: ({ heapBytes }) => heapBytes,
        room: (base.heapLimitBytes - base.heapBytes) * HEAP_SHARE,
        describe: formatBytes,
      },
      {
        read: ({ resources: { descriptor = 0, socket = 0, server = 0, watcher = 0 } }) =>
          descriptor + socket + server + watcher,
        room: Math.min(MAX_DESCRIPTORS, openFilesLimit() * 0.4),
        describe: (count) => formatAmount(count, 'open descriptor'),
      },
      // A pool has about one process or thread for each core.
      {
        read: ({ resources }) => resources['child process'] ?? 0,
        room: Math.max(40, cores * 2),
        describe: (count) => formatAmount(count, 'child process', 'child processes'),
      },
      {
        read: ({ resources }) => resources.worker ?? 0,
        room: Math.max(24, cores * 2),
        describe: (count) => formatAmount(count, 'worker'),
      },
    ];
  }

  of(vitals: Vitals): number {
    return Math.max(0, ...this.#allowances.map((allowance) => this.#grown(allowance, vitals) / allowance.room));
  }

  /** The growth that is closest to its limit, in words. */
  describe(vitals: Vitals): string {
    const share = (allowance: Allowance): number => this.#grown(allowance, vitals) / allowance.room;
    const worst = this.#allowances.reduce((a, b) => (share(b) > share(a) ? b : a));
    return worst.describe(this.#grown(worst, vitals));
  }

  #grown(allowance: Allowance, vitals: Vitals): number {
    return allowance.read(vitals) - allowance.read(this.base);
  }
}
