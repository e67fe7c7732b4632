import fs from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { encodingOf } from '../input/read-text.js';
import { errorCode, errorMessage } from '../portable/errors.js';
import { MAX_EXPANSION } from './limits.js';
import { corrupt, tooLarge, truncated } from './snapshot-errors.js';

/** A path, or the bytes themselves as they arrive. */
export type SnapshotInput = string | URL | AsyncIterable<Uint8Array | string>;

/** The text of a snapshot as UTF-8, whatever it was stored as. */
export interface ByteSource {
  /** Fills the start of `target` and returns the number of bytes, which is 0 only at the end. */
  read(target: Uint8Array): number | Promise<number>;
  close(): void | Promise<void>;
  /** How much of the stored form has been read, and its size where that is known. */
  readonly bytesRead: number;
  readonly totalBytes: number | undefined;
  /** True when V8 is writing the snapshot for leakhound, so the header's counts need no check against the file size. */
  readonly isTrusted?: boolean;
}

/** A plain file. It is read synchronously: from the page cache that is faster than a trip to the thread pool. */
export class FileSource implements ByteSource {
  constructor(
    readonly descriptor: number,
    readonly totalBytes: number,
    public bytesRead = 0,
  ) {}

  read(target: Uint8Array): number {
    const count = fs.readSync(this.descriptor, target, 0, target.length, this.bytesRead);
    this.bytesRead += count;
    return count;
  }

  peek(position: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    return bytes.subarray(0, fs.readSync(this.descriptor, bytes, 0, length, Math.max(0, position)));
  }

  close(): void {
    fs.closeSync(this.descriptor);
  }
}

type Chunks = AsyncIterable<Uint8Array>;

class StreamSource implements ByteSource {
  bytesRead = 0;
  readonly #chunks: AsyncIterator<Uint8Array>;
  #rest: Uint8Array = new Uint8Array(0);

  constructor(
    stored: AsyncIterable<Uint8Array | string>,
    readonly totalBytes: number | undefined,
  ) {
    this.#chunks = decode(this.#counted(stored));
  }

  async *#counted(stored: AsyncIterable<Uint8Array | string>): Chunks {
    for await (const chunk of stored) {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      this.bytesRead += bytes.length;
      yield bytes;
    }
  }

  async read(target: Uint8Array): Promise<number> {
    while (this.#rest.length === 0) {
      const next = await this.#chunks.next();
      if (next.done) return 0;
      this.#rest = next.value;
    }
    const count = Math.min(target.length, this.#rest.length);
    target.set(this.#rest.subarray(0, count));
    this.#rest = this.#rest.subarray(count);
    return count;
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}

const STREAM_CHUNK_BYTES = 1 << 20;

export function openSource(input: SnapshotInput): ByteSource {
  if (typeof input !== 'string' && Symbol.asyncIterator in input) return new StreamSource(input, undefined);
  const stats = fs.statSync(input);
  if (stats.isFile()) {
    const file = new FileSource(fs.openSync(input, 'r'), stats.size);
    if (storedForm(file.peek(0, 2)) === 'utf-8') return file;
    file.close();
  }
  const stream = fs.createReadStream(input, { highWaterMark: STREAM_CHUNK_BYTES });
  return new StreamSource(stream, stats.isFile() ? stats.size : undefined);
}

/** Detects the format from the first bytes, never from the file's extension. */
function storedForm(head: Uint8Array): 'gzip' | ReturnType<typeof encodingOf> {
  return head[0] === 0x1f && head[1] === 0x8b ? 'gzip' : encodingOf(head);
}

async function* decode(stored: Chunks, unzipped = false): AsyncGenerator<Uint8Array> {
  const chunks = stored[Symbol.asyncIterator]();
  try {
    let head = Buffer.alloc(0);
    while (head.length < 2) {
      const next = await chunks.next();
      if (next.done) break;
      head = Buffer.concat([head, next.value]);
    }
    const all = (async function* () {
      yield head;
      yield* { [Symbol.asyncIterator]: () => chunks };
    })();
    const form = storedForm(head);
    if (form === 'gzip' && !unzipped) yield* decode(gunzip(all), true);
    else if (form === 'utf-16le' || form === 'utf-16be') yield* toUtf8(all, form);
    else yield* all;
  } finally {
    await chunks.return?.();
  }
}

async function* gunzip(chunks: Chunks): Chunks {
  const { createGunzip } = await import('node:zlib');
  const stream = createGunzip({ chunkSize: STREAM_CHUNK_BYTES });
  let expanded = 0;
  try {
    // A failure reaches the reader through the last stream, so the callback has nothing to do.
    for await (const chunk of pipeline(Readable.from(chunks), stream, () => {}) as Chunks) {
      expanded += chunk.length;
      if (expanded > MAX_EXPANSION.fromBytes && expanded > stream.bytesWritten * MAX_EXPANSION.ratio) {
        throw tooLarge(`it expands to more than ${MAX_EXPANSION.ratio} times its size, which no snapshot does`);
      }
      yield chunk;
    }
  } catch (error) {
    if (errorCode(error) === 'Z_BUF_ERROR') throw truncated();
    throw errorCode(error)?.startsWith('Z_') ? corrupt(`gzip reports "${errorMessage(error)}"`) : error;
  }
}

async function* toUtf8(chunks: Chunks, encoding: string): Chunks {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}
