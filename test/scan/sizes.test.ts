import { expect } from 'vitest';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { scanSource, testPairs } from '../support/scan.js';

const near = (bytes) => ({ bytes: expect.toSatisfy((actual) => actual > bytes / 2 && actual < bytes * 2) });

testPairs(['number-array'], {
  'number-array': { args: [], kind: 'growth', title: 'growing Array', cut: 'latencies [*]', perIteration: near(10) },
  string: { args: [], kind: 'growth', title: 'growing string', cut: 'context .log' },
  buffer: {
    args: [],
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

const appending = (bytes, first = '') => `let received = Buffer.alloc(0);
  export default () => {
    ${first}
    received = Buffer.concat([received, Buffer.alloc(${bytes})]);
  };`;

matrixTest.each([
  ...inMatrix(['stays small enough for a slab of 64 kB', appending(3), 3]),
  ['outgrows a slab of 64 kB between the snapshots', appending(16, 'Buffer.poolSize = 65536;'), 16],
])('a growing Buffer is found when it %s', async (_, source, bytes) => {
  const { result } = await scanSource(source);
  expect(result.leaks).toMatchObject([{ title: 'growing Buffer', perIteration: near(bytes) }]);
});
