export type Column = Uint8Array | Int32Array | Uint32Array | Float64Array;

interface ColumnType<T extends Column> {
  new (buffer: ArrayBufferLike): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Allocates a zeroed typed array outside the JavaScript heap. A shared one passes to a thread without a copy. */
export function allocate<T extends Column>(Type: ColumnType<T>, length: number, shared = false): T {
  const bytes = length * Type.BYTES_PER_ELEMENT;
  return new Type(shared ? new SharedArrayBuffer(bytes) : new ArrayBuffer(bytes));
}

export const isShared = (column: Column): boolean => column.buffer[Symbol.toStringTag] === 'SharedArrayBuffer';

export function extend<T extends Column>(column: T, length: number): T {
  const longer = allocate(column.constructor as unknown as ColumnType<T>, length, isShared(column));
  longer.set(column);
  return longer;
}
