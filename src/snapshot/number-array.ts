import { isSpace, type JsonCursor } from './json-cursor.js';

/** In a batch, this value is a placeholder for any number that is at least as large. */
const WIDE = 0xffff_ffff;

/** Takes the numbers of an array, a whole number of rows at a time. */
export interface RowSink {
  readonly width: number;
  /** `wide` has the true value for each position that holds `WIDE`. */
  take(numbers: Uint32Array, count: number, wide: ReadonlyMap<number, number>): void;
}

/** A batch takes 16 kB, so the sink reads it back from the first-level cache. */
const BATCH_NUMBERS = 4096;
/** A number with more digits would not be exact in a double. */
const MAX_DIGITS = 15;

/** Reads an array of integers into `sink` and returns their count. Negative numbers, if allowed, are read as 0. */
export async function readNumbers(cursor: JsonCursor, sink: RowSink, allowNegative = false): Promise<number> {
  await cursor.expect('[');
  if ((await cursor.peek()) === ']') {
    cursor.position++;
    return 0;
  }
  const batch = new Batch(sink);
  for (;;) {
    batch.readWindow(cursor);
    // What remains is the last number of the array or of the window, or invalid input.
    const negative = allowNegative && (await cursor.peek()) === '-';
    if (negative) cursor.position++;
    const value = await readNumber(cursor);
    batch.push(negative ? 0 : value);
    if ((await cursor.expect(',]')) === ']') return batch.finish();
  }
}

async function readNumber(cursor: JsonCursor): Promise<number> {
  await cursor.peek();
  for (let value = 0, digits = 0; ; digits++, cursor.position++) {
    if (cursor.position === cursor.end) await cursor.refill();
    const digit = cursor.bytes[cursor.position] - 0x30;
    if (digit < 0 || digit > 9) {
      if (digits === 0) throw cursor.unexpected('a whole number');
      return value;
    }
    if (digits === MAX_DIGITS) throw cursor.unexpected('a shorter number');
    value = value * 10 + digit;
  }
}

class Batch {
  readonly #numbers: Uint32Array;
  readonly #wide = new Map<number, number>();
  #count = 0;
  #flushed = 0;

  constructor(private readonly sink: RowSink) {
    this.#numbers = new Uint32Array(BATCH_NUMBERS - (BATCH_NUMBERS % sink.width));
  }

  /** Reads numbers that are followed by a comma, for as long as the window has them. */
  readWindow(cursor: JsonCursor): void {
    // This sentinel ends any number or white space, so the loops need no test for the end of the window.
    cursor.bytes[cursor.end] = 0;
    for (;;) {
      this.#readAsV8Writes(cursor);
      if (this.#count === this.#numbers.length) this.#flush();
      else if (!this.#readAnyOne(cursor)) return;
    }
  }

  /**
   * Most of the load time is spent here. The loop accepts only up to nine digits, an optional line feed and a comma,
   * which keeps everything in 32-bit registers. Allowing any white space, or larger numbers, made it 2.3 times as slow.
   */
  #readAsV8Writes(cursor: JsonCursor): void {
    const bytes = cursor.bytes;
    const numbers = this.#numbers;
    const capacity = numbers.length | 0;
    let count = this.#count | 0;
    let position = cursor.position | 0;
    while (count < capacity) {
      let value = bytes[position] - 0x30;
      if (value >>> 0 > 9) break;
      let at = (position + 1) | 0;
      let digit = bytes[at] - 0x30;
      while (digit >>> 0 <= 9) {
        value = (Math.imul(value, 10) + digit) | 0;
        at = (at + 1) | 0;
        digit = bytes[at] - 0x30;
      }
      if (((at - position) | 0) > 9) break;
      if (digit !== 0x2c - 0x30) {
        at = (at + 1) | 0;
        if (digit !== 0x0a - 0x30 || bytes[at] !== 0x2c) break;
      }
      numbers[count] = value;
      count = (count + 1) | 0;
      position = (at + 1) | 0;
    }
    this.#count = count;
    cursor.position = position;
  }

  #readAnyOne(cursor: JsonCursor): boolean {
    const bytes = cursor.bytes;
    let at = cursor.position;
    while (isSpace(bytes[at])) at++;
    const first = at;
    let value = 0;
    while (bytes[at] >= 0x30 && bytes[at] <= 0x39) value = value * 10 + bytes[at++] - 0x30;
    if (at === first || at - first > MAX_DIGITS) return false;
    while (isSpace(bytes[at])) at++;
    if (bytes[at] !== 0x2c) return false;
    cursor.position = at + 1;
    this.push(value);
    return true;
  }

  push(value: number): void {
    if (value >= WIDE) this.#wide.set(this.#count, value);
    this.#numbers[this.#count++] = Math.min(value, WIDE);
    if (this.#count === this.#numbers.length) this.#flush();
  }

  finish(): number {
    this.#flush();
    return this.#flushed;
  }

  #flush(): void {
    this.sink.take(this.#numbers, this.#count - (this.#count % this.sink.width), this.#wide);
    this.#flushed += this.#count;
    this.#count = 0;
    if (this.#wide.size > 0) this.#wide.clear();
  }
}

/** Keeps an array whose layout is not known yet, because the header comes after it. */
export class HeldNumbers implements RowSink {
  readonly width = 1;
  readonly #batches: { numbers: Uint32Array; wide: ReadonlyMap<number, number> }[] = [];

  take(numbers: Uint32Array, count: number, wide: ReadonlyMap<number, number>): void {
    this.#batches.push({ numbers: numbers.slice(0, count), wide: new Map(wide) });
  }

  /** Passes the buffered numbers to `sink`, and returns how many there were. */
  replay(sink: RowSink): number {
    const batch = new Batch(sink);
    for (const { numbers, wide } of this.#batches.splice(0)) {
      for (let at = 0; at < numbers.length; at++)
        batch.push(numbers[at] === WIDE ? (wide.get(at) ?? WIDE) : numbers[at]);
    }
    return batch.finish();
  }
}
