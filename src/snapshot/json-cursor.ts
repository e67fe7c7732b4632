import type { InputError } from '../portable/errors.js';
import { formatBytes, formatCount } from '../portable/quantities.js';
import type { ByteSource } from './byte-source.js';
import { MAX_SPACE_BYTES } from './limits.js';
import { corrupt, tooLarge, truncated } from './snapshot-errors.js';

/** Small enough to stay in the second-level cache between the read and the parse. */
const WINDOW_BYTES = 256 * 1024;
/** Lets a loop load a whole word at the last byte of the window. */
const PADDING_BYTES = 16;

export const isSpace = (byte: number): boolean => byte === 0x0a || byte === 0x20 || byte === 0x0d || byte === 0x09;

/** A window that moves over JSON text. Hot loops work on `bytes` from `position` to `end`, then call `refill`. */
export class JsonCursor {
  readonly bytes = new Uint8Array(WINDOW_BYTES + PADDING_BYTES);
  position = 0;
  end = 0;
  #limit: { offset: number; fault: string } | undefined;

  constructor(
    readonly source: ByteSource,
    private readonly afterRead?: () => void | Promise<void>,
    /** Where in the text the window starts. */
    public windowOffset = 0,
  ) {}

  get offset(): number {
    return this.windowOffset + this.position;
  }

  /** Runs `read`, and throws if it consumes more than about `maxBytes`. The error message starts with `what`. */
  async within<T>(maxBytes: number, what: string, read: () => Promise<T>): Promise<T> {
    this.#limit = { offset: this.offset + maxBytes, fault: `${what} more than ${formatBytes(maxBytes)}` };
    try {
      return await read();
    } finally {
      this.#limit = undefined;
    }
  }

  /** Keeps the unread bytes and adds more. Returns false at the end of the text. */
  async tryRefill(): Promise<boolean> {
    if (this.#limit && this.offset > this.#limit.offset) throw tooLarge(this.#limit.fault);
    this.bytes.copyWithin(0, this.position, this.end);
    this.windowOffset += this.position;
    this.end -= this.position;
    this.position = 0;
    const count = await this.source.read(this.bytes.subarray(this.end, WINDOW_BYTES));
    this.end += count;
    await this.afterRead?.();
    return count > 0;
  }

  async refill(): Promise<void> {
    if (!(await this.tryRefill())) throw truncated();
  }

  /** The next character that is not white space, left unread, or '' at the end of the text. */
  async peek(): Promise<string> {
    const start = this.offset;
    do {
      while (this.position < this.end && isSpace(this.bytes[this.position])) this.position++;
      if (this.position < this.end) return String.fromCharCode(this.bytes[this.position]);
      if (this.offset - start > MAX_SPACE_BYTES) {
        throw tooLarge(`it has more than ${formatBytes(MAX_SPACE_BYTES)} of white space in a row`);
      }
    } while (await this.tryRefill());
    return '';
  }

  async skipByteOrderMark(): Promise<void> {
    for (const byte of '\xef\xbb\xbf') if ((await this.peek()) === byte) this.position++;
  }

  /** Reads one of these punctuation marks and returns it. */
  async expect(marks: string): Promise<string> {
    const mark = await this.peek();
    if (mark === '') throw truncated();
    if (!marks.includes(mark)) throw this.unexpected([...marks].map((each) => `'${each}'`).join(' or '));
    this.position++;
    return mark;
  }

  unexpected(wanted: string, position = this.position): InputError {
    const byte = this.bytes[position];
    const found = byte > 0x20 && byte < 0x7f ? `'${String.fromCharCode(byte)}'` : `0x${byte.toString(16)}`;
    return corrupt(`expected ${wanted} at byte ${formatCount(this.windowOffset + position)}, but found ${found}`);
  }

  /** Moves past an array of numbers without reading them, at the speed of `memchr`. */
  async skipNumbers(): Promise<void> {
    await this.expect('[');
    const window = Buffer.from(this.bytes.buffer);
    for (;;) {
      const close = window.subarray(0, this.end).indexOf(0x5d, this.position);
      this.position = close < 0 ? this.end : close + 1;
      if (close >= 0) return;
      await this.refill();
    }
  }

  /** Parses any JSON value. If it is longer than `maxBytes`, this stops in the middle and returns undefined. */
  async readValue(maxBytes: number, check?: (part: Uint8Array) => void): Promise<unknown> {
    const start = this.offset;
    const parts: Uint8Array[] = [];
    const whole = await this.skipValue((part) => {
      check?.(part);
      parts.push(part.slice());
      return this.offset - start <= maxBytes;
    });
    if (!whole) return undefined;
    try {
      return JSON.parse(Buffer.concat(parts).toString());
    } catch {
      // The message of JSON.parse quotes the text, which may hold anything.
      throw corrupt(`the value at byte ${formatCount(start)} is not valid JSON`);
    }
  }

  /** Moves past one value by matching its brackets and quotes, unless `onPart` stops it by returning false. */
  async skipValue(onPart: (part: Uint8Array) => boolean = () => true): Promise<boolean> {
    const state = { depth: 0, quoted: false, escaped: false };
    await this.peek();
    for (;;) {
      const start = this.position;
      const stop = findValueEnd(this.bytes, start, this.end, state);
      this.position = stop < 0 ? this.end : stop;
      if (!onPart(this.bytes.subarray(start, this.position))) return false;
      if (stop >= 0) return true;
      await this.refill();
    }
  }
}

function findValueEnd(
  bytes: Uint8Array,
  start: number,
  end: number,
  state: { depth: number; quoted: boolean; escaped: boolean },
): number {
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (state.escaped) state.escaped = false;
    else if (state.quoted) {
      state.escaped = byte === 0x5c;
      state.quoted = byte !== 0x22;
      if (!state.quoted && state.depth === 0) return at + 1;
    } else if (byte === 0x22) state.quoted = true;
    else if (byte === 0x5b || byte === 0x7b) state.depth++;
    else if (byte === 0x5d || byte === 0x7d) {
      if (state.depth === 0) return at;
      if (--state.depth === 0) return at + 1;
    } else if (byte === 0x2c && state.depth === 0) return at;
  }
  return -1;
}
