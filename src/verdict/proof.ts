// How much an account must gain before its growth means anything.
import type { Plan } from './evidence.js';

/** Warm-up gains fewer entries than this in any one place, and a write buffer holds fewer bytes. */
export const PROOF = { entries: 20, bytes: 256e3 };
/** Less than this is a few lazily made objects, or a table that has rehashed. It is enough once it has been confirmed. */
export const NOTICEABLE = { entries: 4, bytes: 8e3 };
/** Nothing that is loaded lazily weighs this much in several equal parts. */
export const HEAVY_BYTES = 10e6;
/** Memory as a whole moves by this much with no leak: with the compiler frozen, and with it at work. */
const NOISE_BYTES = { exact: 4e3, compiling: 600e3 };

export const memoryNoise = ({ exact }: Plan): number => (exact ? NOISE_BYTES.exact : NOISE_BYTES.compiling);
