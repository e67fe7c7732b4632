import { test } from 'vitest';

/** Further versions, pools, frameworks and fixtures for a test that has its usual ones. They run with `MATRIX=1`. */
export const inMatrix = (...cases) => (process.env.MATRIX ? cases : []);

/** A slow test of a variant, which runs with `MATRIX=1`. */
export const matrixTest = test.runIf(process.env.MATRIX);
