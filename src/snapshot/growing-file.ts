import fs from 'node:fs';
import { sleep } from '../runtime/event-loop.js';
import type { ByteSource } from './byte-source.js';

const POLL_MS = 20;

/** A snapshot that is being written for us. V8 takes longer to write one than we do to read it. */
export class GrowingFile implements ByteSource {
  bytesRead = 0;
  readonly totalBytes = undefined;
  #descriptor: number | undefined;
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

  async read(target: Uint8Array): Promise<number> {
    for (; !this.#isWritten; await sleep(POLL_MS)) {
      // Opened no sooner, since a writer in this process would list the descriptor as the program's.
      const count = fs.statSync(this.file, { throwIfNoEntry: false })?.size ? this.#read(target) : 0;
      if (count > 0) return count;
    }
    await this.written;
    return this.#read(target);
  }

  close(): void {
    if (this.#descriptor !== undefined) fs.closeSync(this.#descriptor);
  }

  #read(target: Uint8Array): number {
    this.#descriptor ??= fs.openSync(this.file, 'r');
    const count = fs.readSync(this.#descriptor, target, 0, target.length, this.bytesRead);
    this.bytesRead += count;
    return count;
  }
}
