import { formatBytes } from '../portable/quantities.js';
import { allocate, extend } from './column.js';
import { isSpace, type JsonCursor } from './json-cursor.js';
import { MAX_ONE_STRING_BYTES } from './limits.js';
import { tooLarge } from './snapshot-errors.js';

/** The most that 32-bit offsets reach, less room for one window. */
const MAX_STRING_BYTES = 4_290_000_000;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** Up to this length, a byte loop is quicker than a search and a native copy. */
const SHORT_BYTES = 48;
const ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

/** The strings of a snapshot, kept as the bytes of the file. Most are never looked at, so each is decoded on demand. */
export class StringTable {
  readonly #text: Buffer;

  constructor(
    readonly bytes: Uint8Array,
    /** String `i` lies from `offsets[i]` to `offsets[i + 1]`. */
    readonly offsets: Uint32Array,
    readonly count: number,
  ) {
    this.#text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Returns the string as a number, or NaN unless it is all digits. */
  toNumber(index: number): number {
    let value = this.offsets[index] < this.offsets[index + 1] ? 0 : Number.NaN;
    for (let at = this.offsets[index]; at < this.offsets[index + 1]; at++) {
      const digit = this.bytes[at] - 0x30;
      if (digit < 0 || digit > 9) return Number.NaN;
      value = value * 10 + digit;
    }
    return value;
  }

  decode(index: number): string {
    const text = this.#text.toString('utf8', this.offsets[index], this.offsets[index + 1]);
    if (!text.includes('\\')) return text;
    return text.replace(/\\(?:u([0-9a-fA-F]{4})|(.))/g, (_, hex: string | undefined, mark: string) =>
      hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[mark] ?? mark),
    );
  }
}

type Expecting = 'string' | 'content' | 'comma' | 'nothing';

/** Reads the array of strings. `expectedBytes` only saves copying: untouched pages of a buffer cost no memory. */
export async function readStrings(cursor: JsonCursor, expectedBytes: number): Promise<StringTable> {
  await cursor.expect('[');
  const reader = new StringReader(Math.min(expectedBytes, MAX_STRING_BYTES), new DataView(cursor.bytes.buffer));
  if ((await cursor.peek()) === ']') cursor.position++;
  else {
    for (let last = { count: 0, offset: cursor.offset }; !reader.readWindow(cursor); await cursor.refill()) {
      if (reader.count > last.count) last = { count: reader.count, offset: cursor.offset };
      if (cursor.offset - last.offset > MAX_ONE_STRING_BYTES) {
        throw tooLarge(`one of its strings takes more than ${formatBytes(MAX_ONE_STRING_BYTES)}`);
      }
    }
  }
  return new StringTable(reader.bytes, reader.offsets, reader.count);
}

class StringReader {
  bytes: Uint8Array;
  offsets: Uint32Array;
  count = 0;
  #length = 0;
  #expecting: Expecting = 'string';

  constructor(
    expectedBytes: number,
    /** The cursor's window. */
    readonly words: DataView,
  ) {
    this.bytes = allocate(Uint8Array, expectedBytes);
    this.offsets = allocate(Uint32Array, 1 + (expectedBytes >>> 3));
  }

  /** Reads the strings in the cursor's window, and returns true once the array has ended. */
  readWindow(cursor: JsonCursor): boolean {
    this.#makeRoom(cursor.end - cursor.position);
    while (cursor.position < cursor.end && this.#expecting !== 'nothing') {
      if (this.#expecting !== 'content') this.#readPunctuation(cursor);
      else if (!this.#readContent(cursor)) break;
    }
    return this.#expecting === 'nothing';
  }

  #makeRoom(windowBytes: number): void {
    const needed = this.#length + windowBytes;
    if (needed > MAX_STRING_BYTES) throw tooLarge('its strings take more than 4.29 GB');
    if (needed > this.bytes.length) this.bytes = extend(this.bytes, Math.min(2 * needed, MAX_STRING_BYTES));
    const strings = this.count + 2 + Math.ceil(windowBytes / '"",'.length);
    if (strings > this.offsets.length) this.offsets = extend(this.offsets, 2 * strings);
  }

  #readPunctuation(cursor: JsonCursor): void {
    const byte = cursor.bytes[cursor.position];
    if (this.#expecting === 'string' && byte === QUOTE) this.#expecting = 'content';
    else if (this.#expecting === 'comma' && byte === 0x2c) this.#expecting = 'string';
    else if (this.#expecting === 'comma' && byte === 0x5d) this.#expecting = 'nothing';
    else if (!isSpace(byte)) throw cursor.unexpected(this.#expecting === 'string' ? 'a string' : "',' or ']'");
    cursor.position++;
  }

  /** Returns false when the window ends inside the string. */
  #readContent(cursor: JsonCursor): boolean {
    const { bytes: window, end } = cursor;
    const bytes = this.bytes;
    let length = this.#length;
    let at = cursor.position;
    const shortEnd = Math.min(end, at + SHORT_BYTES);
    while (at < shortEnd && window[at] !== QUOTE && window[at] !== BACKSLASH) bytes[length++] = window[at++];
    if (at < end && window[at] !== QUOTE) {
      const stop = contentEnd(window, this.words, at, end);
      bytes.set(window.subarray(at, stop), length);
      length += stop - at;
      at = stop;
    }
    this.#length = length;
    const closed = at < end && window[at] === QUOTE;
    cursor.position = closed ? at + 1 : at;
    if (closed) {
      this.offsets[++this.count] = length;
      this.#expecting = 'comma';
    }
    return closed;
  }
}

/** Returns the position of the closing quote, or else the end of the window, without splitting an escape in two. */
function contentEnd(window: Uint8Array, words: DataView, from: number, end: number): number {
  for (let stop = from; ; stop++) {
    for (; stop + 4 <= end; stop += 4) {
      // Four bytes at a time: a quote becomes a zero byte, and only a zero byte borrows into its top bit.
      const word = words.getInt32(stop, true) ^ 0x22222222;
      if (((word - 0x01010101) & ~word & 0x80808080) !== 0) break;
    }
    while (stop < end && window[stop] !== QUOTE) stop++;
    let plain = stop;
    while (plain > from && window[plain - 1] === BACKSLASH) plain--;
    const escaped = (stop - plain) % 2;
    if (stop === end || !escaped) return stop - escaped;
  }
}
