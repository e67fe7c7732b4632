// A file that exceeds one of these limits is not taken for a snapshot. Each is well above what V8 writes.

/** A real header has about 1 kB. The limit also applies to whatever comes before the header. */
export const MAX_PREAMBLE_BYTES = 4_000_000;

/** The limit on consecutive white space. V8 writes one line feed, and pretty-printing adds a short indent. */
export const MAX_SPACE_BYTES = 64_000_000;

/** V8 writes eight members. */
export const MAX_MEMBERS = 100;

/** The total for all skipped members. The largest is `samples`, at some 400 bytes for each second of a timeline. */
export const MAX_SKIPPED_BYTES = 256_000_000;

/** V8 writes up to 12 bytes for a number. Pretty-printing adds a line and an indent, and UTF-16 is decoded first. */
export const MAX_NUMBER_BYTES = 64;

/** The limit on an array that precedes the header in a stream, as with sorted keys. It is buffered until the header. */
export const MAX_HELD_BYTES = 128_000_000;

/** V8 cuts a string at 1,024 characters unless a flag says otherwise. */
export const MAX_ONE_STRING_BYTES = 64_000_000;

/** This is below the length of the longest string that V8 can make. */
export const MAX_TRACE_BYTES = 500_000_000;

/** Gzip shrinks a snapshot some 5 times, one full of padded strings 110 times, and one repeated byte 1,030 times. */
export const MAX_EXPANSION = { ratio: 700, fromBytes: 64_000_000 };
