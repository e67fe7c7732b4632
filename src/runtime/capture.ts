import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import v8 from 'node:v8';
import { errorCode, errorMessage, InputError } from './errors.js';
import { localSession, postLocal } from './inspector.js';

// Taken at load: a measured program may have mocked the file system.
const { closeSync, fstatSync, openSync, readSync, writeFileSync } = fs;
const { writeHeapSnapshot } = v8;

/** Writes a snapshot of this thread's heap to a file. */
export type SnapshotWriter = (file: string) => unknown;

const OWNER_ONLY = 0o600;

/** A new folder that only this user can read, for snapshots: they hold the program's secrets. */
export function makeSnapshotFolder(): string {
  try {
    return fs.mkdtempSync(path.join(os.tmpdir(), 'leakhound-'));
  } catch (cause) {
    throw writeError(os.tmpdir(), cause);
  }
}

/** Runs `work` with the name of a file for one snapshot, and removes the file afterwards. */
export async function withSnapshotFile<T>(work: (file: string) => Promise<T>): Promise<T> {
  const folder = makeSnapshotFolder();
  try {
    return await work(path.join(folder, 'heap.heapsnapshot'));
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

let tracing = false;

/** Records where each object is allocated from now on, for the next snapshot. Slows the program about six times. */
export async function traceAllocations(): Promise<void> {
  if (tracing) return;
  // V8 loses the trace of an object that it moves after giving it an id, so nothing may be moved until the snapshot.
  v8.setFlagsFromString('--no-compact');
  await postLocal('HeapProfiler.startTrackingHeapObjects', { trackAllocations: true });
  tracing = true;
}

/** Writes an owner-only snapshot. The thread is blocked meanwhile. */
export async function captureSnapshot(file: string, writer?: SnapshotWriter): Promise<void> {
  try {
    const descriptor = openSync(file, 'w+', OWNER_ONLY);
    try {
      if (writer) await writer(file);
      if (tracing) await endTracing(writer ? undefined : descriptor);
      else if (!writer) writeHeapSnapshot(file);
      assertWhole(descriptor);
    } finally {
      closeSync(descriptor);
    }
  } catch (cause) {
    throw writeError(path.dirname(file), cause);
  }
}

/** The only way to stop tracing that keeps V8's object ids also sends a snapshot, so that one is used. */
async function endTracing(descriptor: number | undefined): Promise<void> {
  let failure: unknown;
  const write = ({ params }: { params: { chunk: string } }): void => {
    try {
      if (descriptor !== undefined && !failure) writeFileSync(descriptor, params.chunk);
    } catch (error) {
      failure = error;
    }
  };
  tracing = false;
  localSession().on('HeapProfiler.addHeapSnapshotChunk', write);
  try {
    await postLocal('HeapProfiler.stopTrackingHeapObjects');
  } finally {
    localSession().off('HeapProfiler.addHeapSnapshotChunk', write);
    v8.setFlagsFromString('--compact');
  }
  if (failure) throw failure;
}

/** Some writers stop without a word when the disk is full. */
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
