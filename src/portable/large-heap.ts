/** On a larger heap, a snapshot takes over 5 s and a collection about 50 ms, so leakhound avoids both if it can. */
export const LARGE_HEAP_BYTES = 50e6;
