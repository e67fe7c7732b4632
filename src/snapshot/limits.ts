// How far a file is read before it is taken for something other than a snapshot. Each lies well above what V8 writes.

/** A real header has about 1 kB. This also bounds what comes before it. */
export const MAX_PREAMBLE_BYTES = 4_000_000;

/** In a row. V8 writes one line feed, and pretty-printing a short indent. */
export const MAX_SPACE_BYTES = 64_000_000;

/** V8 writes eight members. */
export const MAX_MEMBERS = 100;

/** For all the members that are skipped. The largest is `samples`, at some 400 bytes for each second of a timeline. */
export const MAX_SKIPPED_BYTES = 256_000_000;

/** V8 writes up to 12 bytes for a number. Pretty-printing adds a line and an indent, and UTF-16 is decoded first. */
export const MAX_NUMBER_BYTES = 64;

/** For an array that a stream has before its header, as after sorting the keys. It is held until the header comes. */
export const MAX_HELD_BYTES = 128_000_000;

/** V8 cuts a string at 1,024 characters unless a flag says otherwise. */
export const MAX_ONE_STRING_BYTES = 64_000_000;

/** Below the longest string that V8 can make. */
export const MAX_TRACE_BYTES = 500_000_000;

/** Gzip shrinks a snapshot some 5 times, one full of padded strings 110 times, and one repeated byte 1,030 times. */
export const MAX_EXPANSION = { ratio: 700, fromBytes: 64_000_000 };
