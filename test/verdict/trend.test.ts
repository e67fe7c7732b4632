import { expect, test } from 'vitest';
import { trendOf } from '../../src/verdict/trend.js';

const ITERATIONS = [1000, 1500, 2000, 3000, 4400, 6400, 9300];

const account = (amountAt, { iterations = ITERATIONS, ...rest } = {}) => ({
  points: iterations.map((iteration) => ({ iteration, amount: Math.floor(amountAt(iteration)) })),
  unit: 'entries',
  rate: 1,
  noise: 0,
  proof: 20,
  ...rest,
});
const inBytes = { unit: 'bytes', rate: 8, proof: 8000 };

test.each([
  ['an entry in each iteration', 'rising', account((i) => i)],
  ['an entry in 200 iterations', 'rising', account((i) => i / 200, { rate: 1 / 200 })],
  ['growth that speeds up', 'rising', account((i) => (i * i) / 1000)],
  ['a cache that is full and pins one entry in 20', 'rising', account((i) => Math.min(i, 1500) + i / 20)],
  ['a batch that leaves most of each filling behind', 'rising', account((i) => i - (i % 700 > 350 ? 0 : 300))],
  ['a table that doubles', 'rising', account((i) => 8 * 2 ** Math.ceil(Math.log2(i)), inBytes)],
  ['a cache that has filled', 'flat', account((i) => Math.min(i, 5000))],
  ['a batch that is flushed', 'flat', account((i) => i % 1700)],
  ['a batch that is flushed in step with the readings', 'flat', account((i) => (i % 2100) / 50, { rate: 0.02 })],
  ['growth that has slowed to below the detection limit', 'flat', account((i) => 3000 * (1 - 0.5 ** (i / 800)))],
  ['growth that is slowing, and still above that limit', 'unclear', account((i) => 3000 * Math.log(i))],
  ['a cache that has only just filled', 'unclear', account((i) => Math.min(i, 7000))],
  ['too few entries', 'unclear', account((i) => i / 1000, { rate: 1 / 1000 })],
  ['one late step', 'unclear', account((i) => (i > 9000 ? 500 : 0))],
  ['growth that is within its noise', 'unclear', account((i) => i, { noise: 4000 })],
  [
    'a table whose next step is not yet due',
    'unclear',
    account((i) => (i > 1200 ? 16e3 : 0), { ...inBytes, iterations: [1000, 1500, 2000] }),
  ],
])('%s is %s', (_, trend, given) => {
  expect(trendOf(given)).toBe(trend);
});
