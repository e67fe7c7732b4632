import { hookFor } from '../mocha-suites.js';

/** Mocha's root hook plugin, for `--require`. */
export const mochaHooks: { beforeAll: unknown } = { beforeAll: hookFor({}) };
