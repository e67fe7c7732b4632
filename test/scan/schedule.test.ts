import { expect, test } from 'vitest';
import { Schedule } from '../../src/measure/schedule.js';

test.each([
  [395, 405],
  [381, 419],
  [380, 380],
  [100, 100],
])(
  'of 800 iterations, a first round of %i leaves %i to the second, and never too few for a verdict',
  (first, second) => {
    const schedule = new Schedule({ iterations: 800 }, { iteration: first, load: 0 });
    expect(schedule.secondRound(first).iterations).toBe(second);
  },
);
