import { hookFor } from './suites.js';

/** Mocha's root hook plugin, for `--require`. */
export const mochaHooks: { beforeAll: unknown } = { beforeAll: hookFor({}) };
