import { isSpace, type JsonCursor } from './json-cursor.js';

/** Takes the numbers of an array, a whole number of rows at a time. */
export interface RowSink {
  readonly width: number;
  take(numbers: Float64Array, count: number): void;
}

/** 32 kB: the sink reads them back from the first-level cache. */
const BATCH_NUMBERS = 4096;
/** More would not be exact in a double. */
const MAX_DIGITS = 15;
const COMMA = 0x2c;

/** Reads an array of non-negative integers into `sink`, and gives how many there were. */
export async function readNumbers(cursor: JsonCursor, sink: RowSink): Promise<number> {
  await cursor.expect('[');
  if ((await cursor.peek()) === ']') {
    cursor.position++;
    return 0;
  }
  const batch = new Batch(sink);
  for (;;) {
    batch.readRun(cursor);
    // What the fast loop left: the last number of the array or of the window, or a fault.
    batch.push(await readNumber(cursor));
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
  readonly #numbers: Float64Array;
  #count = 0;
  #flushed = 0;

  constructor(private readonly sink: RowSink) {
    this.#numbers = new Float64Array(BATCH_NUMBERS - (BATCH_NUMBERS % sink.width));
  }

  /** Reads numbers that are followed by a comma, for as long as the window has them. */
  readRun(cursor: JsonCursor): void {
    // No number or space runs on past this mark, so the loops need no test for the end of the window.
    cursor.bytes[cursor.end] = 0;
    while (this.#fill(cursor)) this.#flush();
  }

  #fill(cursor: JsonCursor): boolean {
    const bytes = cursor.bytes;
    const numbers = this.#numbers;
    const capacity = numbers.length;
    let count = this.#count;
    let position = cursor.position;
    while (count < capacity) {
      let at = position;
      let byte = bytes[at];
      while (byte <= 0x20 && isSpace(byte)) byte = bytes[++at];
      const first = at;
      let value = 0;
      while (byte >= 0x30 && byte <= 0x39) {
        value = (Math.imul(value, 10) + byte - 0x30) | 0;
        byte = bytes[++at];
      }
      const digits = at - first;
      while (byte !== COMMA && isSpace(byte)) byte = bytes[++at];
      if (byte !== COMMA || digits === 0 || digits > MAX_DIGITS) break;
      numbers[count++] = digits < 10 ? value : longNumber(bytes, first, digits);
      position = at + 1;
    }
    this.#count = count;
    cursor.position = position;
    return count === capacity;
  }

  push(value: number): void {
    this.#numbers[this.#count++] = value;
    if (this.#count === this.#numbers.length) this.#flush();
  }

  finish(): number {
    this.#flush();
    return this.#flushed;
  }

  #flush(): void {
    this.sink.take(this.#numbers, this.#count - (this.#count % this.sink.width));
    this.#flushed += this.#count;
    this.#count = 0;
  }
}

function longNumber(bytes: Uint8Array, first: number, digits: number): number {
  let value = 0;
  for (let at = first; at < first + digits; at++) value = value * 10 + bytes[at] - 0x30;
  return value;
}

/** Keeps an array whose layout is not known yet, because the header comes after it. */
export class HeldNumbers implements RowSink {
  readonly width = 1;
  #batches: Float64Array[] = [];

  take(numbers: Float64Array, count: number): void {
    this.#batches.push(numbers.slice(0, count));
  }

  /** Hands the numbers over, and gives how many there were. */
  replay(sink: RowSink): number {
    const batch = new Batch(sink);
    for (const numbers of this.#batches.splice(0)) {
      for (let index = 0; index < numbers.length; index++) batch.push(numbers[index]);
    }
    return batch.finish();
  }
}
