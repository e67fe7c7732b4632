import path from 'node:path';
import { postNow } from '../experiments/mirror.js';
import { localSession } from '../inspector.js';
import { isOwnFile, toPath } from '../own-files.js';

/** A function is looked up by this many characters from the start of its source. */
const WINDOW = 32;
const BITS = 2 ** 26;
const BASE = 31;

const IN_PACKAGE = /(^|[\\/])node_modules[\\/]/;
const GIVEN_AS_TEXT = /\[(worker )?eval\d*]$/;

const hashOf = (text: string, length: number): number => {
  let hash = 0;
  for (let at = 0; at < length; at++) hash = (Math.imul(hash, BASE) + text.charCodeAt(at)) | 0;
  return hash;
};

/**
 * The program's own scripts, as opposed to Node's and those of packages. Asking the inspector where a function is takes
 * 0.1 ms, and a service has 50,000 functions, so most are ruled out by their text, in a table of rolling hashes.
 */
export class LeakhoundOwnCode {
  readonly scriptIds = new Set<string>();
  readonly #programIds = new Set<string>();
  readonly #sources: string[] = [];
  readonly #seen = new Uint8Array(BITS / 8);

  /** The package `files` count as the program's own too. Turns the debugger on, which must have been off. */
  constructor(files: string[]) {
    const also = new Set(files.map((file) => toPath(file)));
    const parsed = ({ params: { scriptId, url } }: { params: { scriptId: string; url: string } }): void => {
      const file = toPath(url);
      if (isOwnFile(file) || file.startsWith('node:')) return;
      this.#programIds.add(scriptId);
      const isProject = path.isAbsolute(file) && !IN_PACKAGE.test(path.relative('.', file));
      if (isProject || also.has(file) || GIVEN_AS_TEXT.test(file)) this.scriptIds.add(scriptId);
    };
    localSession().on('Debugger.scriptParsed', parsed);
    postNow('Debugger.enable');
    localSession().off('Debugger.scriptParsed', parsed);
    for (const scriptId of this.scriptIds)
      this.#index(postNow<{ scriptSource: string }>('Debugger.getScriptSource', { scriptId })?.scriptSource ?? '');
  }

  /** Whether a script is the program's or a package's, and not Node's or leakhound's. */
  isProgram(scriptId: string): boolean {
    return this.#programIds.has(scriptId);
  }

  /** Whether these scripts may contain this function text. It has false positives, but no false negatives. */
  mayHave(text: string): boolean {
    if (text.length < WINDOW) return this.#sources.some((source) => source.includes(text));
    const bit = hashOf(text, WINDOW) & (BITS - 1);
    return (this.#seen[bit >> 3] & (1 << (bit & 7))) !== 0;
  }

  #index(source: string): void {
    this.#sources.push(source);
    const leaving = hashOf('\x01'.padEnd(WINDOW, '\0'), WINDOW);
    for (let at = 0, hash = hashOf(source, WINDOW); at + WINDOW <= source.length; at++) {
      const bit = hash & (BITS - 1);
      this.#seen[bit >> 3] |= 1 << (bit & 7);
      hash = (Math.imul(hash - Math.imul(source.charCodeAt(at), leaving), BASE) + source.charCodeAt(at + WINDOW)) | 0;
    }
  }
}
