import { expect } from 'vitest';
import { testPairs } from '../support/scan.js';

const near = (bytes) => ({ bytes: expect.toSatisfy((actual) => actual > bytes / 2 && actual < bytes * 2) });

testPairs({
  'number-array': { args: [], kind: 'growth', title: 'growing Array', cut: 'latencies [*]', perIteration: near(10) },
  string: { args: [], kind: 'growth', title: 'growing string', cut: 'context .log' },
  buffer: {
    args: ['--iterations', '5000'],
    kind: 'growth',
    title: 'growing Buffer',
    cut: 'context .received',
    perIteration: near(16),
  },
  'wasm-memory': {
    args: [],
    title: 'growing WebAssembly.Memory',
    holders: [{ text: 'context.arena.memory → WebAssembly.Memory' }],
    perIteration: near(96),
  },
});
