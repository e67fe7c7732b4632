import fs from 'node:fs';
import { sleep } from '../runtime/event-loop.js';
import { type ByteSource, FileSource } from './byte-source.js';

const POLL_MS = 20;

/** Reads a snapshot while V8 is still writing it. Writing takes longer than reading. */
export class GrowingFile implements ByteSource {
  readonly totalBytes = undefined;
  readonly isTrusted = true;
  #opened: FileSource | undefined;
  #isWritten = false;

  /** The file ends when `written` settles. If that rejects, so does the reading. */
  constructor(
    readonly file: string,
    private readonly written: Promise<unknown>,
  ) {
    const end = (): void => {
      this.#isWritten = true;
    };
    written.then(end, end);
  }

  get bytesRead(): number {
    return this.#opened?.bytesRead ?? 0;
  }

  async read(target: Uint8Array): Promise<number> {
    for (; !this.#isWritten; await sleep(POLL_MS)) {
      // Open the file only once it has data, or a writer in this process would count its descriptor as the program's.
      const count = fs.statSync(this.file, { throwIfNoEntry: false })?.size ? this.#read(target) : 0;
      if (count > 0) return count;
    }
    await this.written;
    return this.#read(target);
  }

  close(): void {
    this.#opened?.close();
  }

  #read(target: Uint8Array): number {
    this.#opened ??= new FileSource(fs.openSync(this.file, 'r'), Number.POSITIVE_INFINITY);
    return this.#opened.read(target);
  }
}
