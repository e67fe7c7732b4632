import fs from 'node:fs';
import path from 'node:path';

const { copyFileSync, mkdirSync, mkdtempSync, statSync } = fs;

/** A larger file is most likely a log that is appended to, so its copy starts empty. */
const MAX_COPIED_BYTES = 10e6;

/** Throw-away copies of the files that a sealed program writes, so that it can read back what it wrote. */
export class LeakhoundScratchFiles {
  readonly #root: string;
  readonly #copied = new Set<string>();

  constructor(folder: string) {
    this.#root = mkdtempSync(path.join(folder, 'files-'));
  }

  /** Returns the path of a file's copy, if the file or a folder above it has been written. */
  find(file: string): string | undefined {
    for (let at = path.resolve(file); at !== path.dirname(at); at = path.dirname(at))
      if (this.#copied.has(at)) return this.#copyOf(file);
    return undefined;
  }

  /** Returns the path to write to instead of `file`, copying the file there on first use. */
  claim(file: string): string {
    const found = this.find(file);
    if (found) return found;
    const copy = this.#copyOf(file);
    mkdirSync(path.dirname(copy), { recursive: true });
    const original = statSync(file, { throwIfNoEntry: false, bigint: true });
    if (original?.isFile() && original.size <= MAX_COPIED_BYTES) copyFileSync(file, copy);
    this.#copied.add(path.resolve(file));
    return copy;
  }

  #copyOf(file: string): string {
    return path.join(this.#root, path.resolve(file).replace(/[?:]/g, ''));
  }
}
