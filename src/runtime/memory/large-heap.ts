/** Counting the objects of such a heap takes two seconds or more, and a collection a tenth. */
export const VERY_LARGE_HEAP_BYTES = 100e6;
