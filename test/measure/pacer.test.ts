import { expect, test } from 'vitest';
import { Pacer } from '../../src/measure/pacer.js';

/** How many iterations of 0.1 ms a round has, and how often the subject is collected in it. */
async function runRound(round) {
  let [clock, collections] = [0, 0];
  const pacer = await Pacer.start({
    clock: () => clock,
    async vitals() {
      collections++;
      return { heapBytes: 5e6, externalBytes: 0, heapLimitBytes: 4e9, resources: {} };
    },
    async advance(iterations, { maxMs }) {
      const done = Math.min(iterations, Math.round(maxMs * 10));
      clock += done / 10;
      return done;
    },
  });
  await pacer.advance(10_000, 1000);
  collections = 0;
  return [await pacer.run({ iterations: 10_000, maxMs: 5000, maxLoad: 1, ...round }), collections];
}

test.each([
  ['its iterations', {}, [10_000, 4]],
  ['its time', { maxMs: 300 }, [3000, 1]],
])('a round ends when it has had %s', async (_, round, expected) => {
  expect(await runRound(round)).toEqual(expected);
});
