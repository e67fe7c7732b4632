/**
 * Above this size a heap is called large. A snapshot of it takes more than 5 s and a collection about 50 ms, so leakhound
 * does without both where it can.
 */
export const LARGE_HEAP_BYTES = 50e6;
