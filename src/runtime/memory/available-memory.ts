import fs from 'node:fs';
import os from 'node:os';
import { errorMessage, InputError } from '../../portable/errors.js';
import { formatBytes } from '../../portable/quantities.js';

/** The extra memory that a snapshot needs, from bench/attach-forecast.mjs. Long strings and buffers cost less. */
const SNAPSHOT = { fixedBytes: 10e6, bytesPerByte: 14 };
/** The memory for the graph that leakhound reads from the snapshot, plus room for the program to keep running. */
const OURS = { fixedBytes: 60e6, bytesPerByte: 3 };

// Taken at load: a measured program may have mocked the file system.
const { readFileSync } = fs;

export const snapshotBytes = (heapBytes: number): number => SNAPSHOT.fixedBytes + heapBytes * SNAPSHOT.bytesPerByte;

/**
 * How much more memory a process can take: the least of what the machine, its containers and its own limits leave.
 * It uses nothing from outside itself, so that its source can be run in another process.
 */
export function roomLeft(read: (file: string) => string, freeBytes: number): number {
  const text = (file: string): string => {
    try {
      return read(file);
    } catch {
      return '';
    }
  };
  const field = (file: string, name: string): number =>
    Number(new RegExp(`^${name}\\s*(\\d+)`, 'm').exec(text(file))?.[1]);
  const rooms = [freeBytes, field('/proc/self/limits', 'Max data size') - 1024 * field('/proc/self/status', 'VmData:')];
  const groups = text('/proc/self/cgroup');
  const versions = [
    // Above `memory.high` the kernel throttles the group to a crawl.
    [
      /^0::(.*)$/m,
      '/sys/fs/cgroup',
      ['memory.max', 'memory.high'],
      'memory.current',
      ['inactive_file', 'active_file', 'slab_reclaimable'],
    ],
    [
      /^\d+:(?:.*,)?memory(?:,.*)?:(.*)$/m,
      '/sys/fs/cgroup/memory',
      ['memory.limit_in_bytes'],
      'memory.usage_in_bytes',
      ['total_inactive_file', 'total_active_file'],
    ],
  ] as const;
  for (const [line, root, limits, used, caches] of versions) {
    // Any ancestor group may set the limit. In a container the path may not exist, and the root is its own group.
    const parts = line.exec(groups)?.[1].split('/') ?? [];
    for (let depth = parts.length; depth > 0; depth--) {
      const folder = root + parts.slice(0, depth).join('/');
      // File and kernel caches count as used, but the kernel frees them when it needs the memory.
      const cached = caches.reduce((sum, name) => sum + (field(`${folder}/memory.stat`, name) || 0), 0);
      for (const limit of limits) rooms.push(field(`${folder}/${limit}`, '') - field(`${folder}/${used}`, '') + cached);
    }
  }
  return Math.min(...rooms.filter((room) => !Number.isNaN(room)));
}

export function availableBytes(): number {
  // macOS counts its file cache as used, and compresses or swaps where Linux would kill.
  const free = process.platform === 'darwin' ? os.totalmem() / 2 : os.freemem();
  return roomLeft((file) => readFileSync(file, 'utf8'), free);
}

/** Returns an explanation if there is too little memory for a snapshot of this heap. */
export function lackOfRoom(heapBytes: number, available: number): string | undefined {
  const needed = snapshotBytes(heapBytes) + OURS.fixedBytes + heapBytes * OURS.bytesPerByte;
  if (needed <= available) return undefined;
  return `A snapshot of this ${formatBytes(heapBytes)} heap needs about ${formatBytes(needed)} of memory, and ${formatBytes(Math.max(0, available))} is available.`;
}

/** To list the objects of a heap, V8 was measured to take up to 3.9 times that heap's size. */
export const hasRoomForWalk = (heapBytes: number, available: number): boolean => available > 4 * heapBytes;

export const NO_ROOM = 'NO_ROOM_FOR_SNAPSHOT';

/** Tests the message, because only the message of an error comes back from another process. */
export const isLackOfRoom = (error: unknown): boolean => errorMessage(error).startsWith('A snapshot of this ');

export function assertRoom(heapBytes: number): void {
  const lack = lackOfRoom(heapBytes, availableBytes());
  if (lack) throw new InputError(NO_ROOM, lack);
}
