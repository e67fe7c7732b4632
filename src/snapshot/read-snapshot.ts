import fs from 'node:fs';
import { errorCode, errorMessage, InputError } from '../portable/errors.js';
import { nextTurn } from '../runtime/event-loop.js';
import { type ByteSource, FileSource, openSource, type SnapshotInput } from './byte-source.js';
import type { EdgeDelegate } from './edges-apart.js';
import { GrowingFile } from './growing-file.js';
import { JsonCursor } from './json-cursor.js';
import { parseSnapshot, type Snapshot } from './parse-snapshot.js';

export interface ReadProgress {
  bytesRead: number;
  /** Unknown for a stream. */
  totalBytes: number | undefined;
}

export interface ReadOptions {
  /** Called every few megabytes, and at the end. */
  onProgress?: (progress: ReadProgress) => void;
  signal?: AbortSignal;
}

/** This is about 20 ms of parsing. The parser then yields to the event loop, so that signals and timers are served. */
const TURN_BYTES = 8 << 20;

const FILE_FAULTS: Record<string, string> = {
  ENOENT: 'does not exist.',
  ENOTDIR: 'does not exist.',
  EISDIR: 'is a folder, not a snapshot.',
  EACCES: 'cannot be read: permission denied. Node writes snapshots for their owner alone.',
};

/** Reads a snapshot in any stored form. A fault in the input rejects with an `InputError` that names the file. */
export async function readSnapshot(
  input: SnapshotInput,
  options: ReadOptions = {},
  delegate?: EdgeDelegate,
): Promise<Snapshot> {
  options.signal?.throwIfAborted();
  return withSource(input, (source) => parse(source, options, delegate));
}

/** Reads a snapshot while it is being written. `written` resolves when the file is complete. */
export function readWhileWritten(file: string, written: Promise<unknown>): Promise<Snapshot> {
  return withSource(
    file,
    (source) => parse(source, {}),
    () => new GrowingFile(file, written),
  );
}

/** Returns a plain UTF-8 file for other tools: the input if it is one, or else `copy`, written with mode 0600. */
export function asPlainFile(input: SnapshotInput, copy: string): Promise<string> {
  return withSource(input, async (source) => {
    if (typeof input === 'string' && source instanceof FileSource && source.peek(0, 1)[0] !== 0xef) return input;
    const cursor = new JsonCursor(source);
    await cursor.skipByteOrderMark();
    fs.writeFileSync(copy, '', { mode: 0o600 });
    do {
      fs.appendFileSync(copy, cursor.bytes.subarray(cursor.position, cursor.end));
      cursor.position = cursor.end;
    } while (await cursor.tryRefill());
    return copy;
  });
}

/** Whether a file, whatever its name, compression or encoding, starts the way V8 starts a snapshot. */
export function looksLikeSnapshot(file: string): Promise<boolean> {
  const test = withSource(file, async (source) => {
    const cursor = new JsonCursor(source);
    await cursor.skipByteOrderMark();
    await cursor.expect('{');
    return (await cursor.readValue('"snapshot"'.length)) === 'snapshot';
  });
  return test.catch(() => false);
}

async function withSource<T>(
  input: SnapshotInput,
  work: (source: ByteSource) => Promise<T>,
  open = openSource,
): Promise<T> {
  let source: ByteSource | undefined;
  try {
    source = open(input);
    return await work(source);
  } catch (error) {
    throw explain(error, typeof input === 'string' || !(Symbol.asyncIterator in input) ? String(input) : 'The input');
  } finally {
    await source?.close();
  }
}

async function parse(
  source: ByteSource,
  { onProgress, signal }: ReadOptions,
  delegate?: EdgeDelegate,
): Promise<Snapshot> {
  const report = () => onProgress?.({ bytesRead: source.bytesRead, totalBytes: source.totalBytes });
  let nextTurnAt = TURN_BYTES;
  const cursor: JsonCursor = new JsonCursor(source, async () => {
    if (cursor.offset >= nextTurnAt) {
      nextTurnAt = cursor.offset + TURN_BYTES;
      report();
      await nextTurn();
    }
    signal?.throwIfAborted();
  });
  const snapshot = await parseSnapshot(cursor, delegate);
  report();
  return snapshot;
}

function explain(error: unknown, name: string): unknown {
  const code = errorCode(error);
  const fault = (kind: string, message: string) => new InputError(kind, `${name} ${message}`, { cause: error });
  if (error instanceof InputError) return new InputError(error.code, `${name} ${error.message}`);
  if (code && (error as NodeJS.ErrnoException).syscall) {
    return fault('SNAPSHOT_UNREADABLE', FILE_FAULTS[code] ?? `cannot be read: ${errorMessage(error)}`);
  }
  if (/allocation failed/i.test(errorMessage(error))) {
    return fault('SNAPSHOT_TOO_LARGE', 'does not fit in memory. Allow about twice the size of the file.');
  }
  return error;
}
