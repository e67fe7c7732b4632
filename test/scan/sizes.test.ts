import { expect } from 'vitest';
import { testPairs } from '../support/scan.js';

const near = (bytes) => ({ bytes: expect.toSatisfy((actual) => actual > bytes / 2 && actual < bytes * 2) });

testPairs({
  'number-array': { kind: 'growth', title: 'growing Array', cut: 'latencies [*]', perIteration: near(10) },
  string: { kind: 'growth', title: 'growing string', cut: 'context .log' },
  buffer: { kind: 'growth', title: 'growing Buffer', cut: 'context .received', perIteration: near(16) },
  'wasm-memory': {
    title: 'growing WebAssembly.Memory',
    holders: [{ text: 'context.arena.memory → WebAssembly.Memory' }],
    perIteration: near(96),
  },
});
