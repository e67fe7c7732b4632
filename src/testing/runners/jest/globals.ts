import type { Mocker } from '../../mock-probe.js';

export interface Expect {
  extend(matchers: object): void;
  getState(): { suppressedErrors: unknown[]; testPath?: string };
}

// Jest's own `require` resolves this name, even when Jest's globals are turned off.
const JEST_GLOBALS = '@jest/globals';
export const globals = (typeof require === 'function' ? require(JEST_GLOBALS) : globalThis) as {
  expect?: Expect;
  jest?: Mocker;
};

export const testFile = (): string | undefined => globals.expect?.getState().testPath;
