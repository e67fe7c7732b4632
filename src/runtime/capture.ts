import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import v8 from 'node:v8';
import { errorCode, errorMessage, InputError } from '../portable/errors.js';
import type { Post } from './inspector.js';
import { assertRoom } from './memory/available-memory.js';
import { asOwnWork } from './own-work.js';

// Taken at load: a measured program may have mocked the file system.
const { closeSync, fstatSync, openSync, readSync, writeFileSync } = fs;
const { getHeapStatistics, writeHeapSnapshot } = v8;

export type SnapshotWriter = (file: string) => unknown;

const OWNER_ONLY = 0o600;

/** Creates a folder that only this user can read, because snapshots contain the program's secrets. */
export function makeSnapshotFolder(): string {
  try {
    return fs.mkdtempSync(path.join(os.tmpdir(), 'leakhound-'));
  } catch (cause) {
    throw writeError(os.tmpdir(), cause);
  }
}

export async function withSnapshotFile<T>(work: (file: string) => Promise<T>): Promise<T> {
  const folder = makeSnapshotFolder();
  try {
    return await work(path.join(folder, 'heap.heapsnapshot'));
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** Writes an owner-only snapshot, blocking the thread. Throws if taking it would not fit in memory. */
export async function captureSnapshot(file: string, writer: SnapshotWriter = writeHeapSnapshot): Promise<void> {
  assertRoom(getHeapStatistics().used_heap_size);
  try {
    const descriptor = openSync(file, 'w+', OWNER_ONLY);
    try {
      await asOwnWork(() => writer(file));
      assertWhole(descriptor);
    } finally {
      closeSync(descriptor);
    }
  } catch (cause) {
    throw writeError(path.dirname(file), cause);
  }
}

/** Writes an owner-only snapshot that an inspector sends in chunks. */
export async function receiveSnapshot(
  file: string,
  post: Post,
  on: (event: string, listener: (params: unknown) => void) => () => void,
): Promise<void> {
  let failure: unknown;
  let descriptor: number;
  try {
    descriptor = openSync(file, 'w', OWNER_ONLY);
  } catch (cause) {
    throw writeError(path.dirname(file), cause);
  }
  const stop = on('HeapProfiler.addHeapSnapshotChunk', (params) => {
    try {
      if (!failure) fs.writeFileSync(descriptor, (params as { chunk: string }).chunk);
    } catch (error) {
      failure = error;
    }
  });
  try {
    // With an inspector attached, V8 keeps the arguments of the last 1,000 console calls, which would look like growth.
    await Promise.all([post('Runtime.discardConsoleEntries'), post('HeapProfiler.takeHeapSnapshot')]);
  } finally {
    stop();
    closeSync(descriptor);
  }
  if (failure) throw writeError(path.dirname(file), failure);
}

export function writeExcerpt(file: string, text: string): void {
  try {
    writeFileSync(file, text, { mode: OWNER_ONLY });
  } catch (cause) {
    throw writeError(path.dirname(file), cause);
  }
}

/** Checks that the snapshot is complete, because some writers stop silently when the disk is full. */
function assertWhole(descriptor: number): void {
  const tail = Buffer.alloc(8);
  const length = readSync(descriptor, tail, 0, tail.length, Math.max(0, fstatSync(descriptor).size - tail.length));
  if (!/\]\s*\}\s*$/.test(tail.toString('latin1', 0, length))) {
    throw Object.assign(new Error('the file was cut short'), { code: 'ENOSPC' });
  }
}

export function writeError(folder: string, cause: unknown): InputError {
  if (cause instanceof InputError) return cause;
  const full = ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(errorCode(cause) ?? '');
  const problem = full ? 'the disk is full. Free some space' : `${errorMessage(cause)}. Make it writable`;
  return new InputError(
    full ? 'DISK_FULL' : 'SNAPSHOT_NOT_WRITTEN',
    `Cannot write a snapshot in ${folder}: ${problem}, or point TMPDIR at another folder.`,
    { cause },
  );
}
