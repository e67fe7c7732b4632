// How much an account must gain before its growth means anything.
import type { Plan } from './evidence.js';

/** Warm-up gains fewer entries than this in any one place, and a write buffer holds fewer bytes. */
export const PROOF = { entries: 20, bytes: 256e3 };
/** Less than this may be a few lazily made objects or a rehashed table. This much is enough once it is confirmed. */
export const NOTICEABLE = { entries: 4, bytes: 8e3 };
/** Nothing that is loaded lazily adds up to this many bytes in several equal parts. */
export const HEAVY_BYTES = 10e6;
/** Total memory fluctuates by this much without a leak, when the compiler is frozen and when it is running. */
const NOISE_BYTES = { exact: 4e3, compiling: 600e3 };

export const memoryNoise = ({ exact }: Plan): number => (exact ? NOISE_BYTES.exact : NOISE_BYTES.compiling);
