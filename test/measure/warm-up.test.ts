import { expect, test } from 'vitest';
import { Meters } from '../../src/measure/meters.js';
import { Pacer } from '../../src/measure/pacer.js';
import { warmUp } from '../../src/measure/warm-up.js';

test('one pause at the end of the warm-up does not make the loop seem slow', async () => {
  let [clock, pauseMs] = [0, 0];
  const pacer = await Pacer.start({
    clock: () => clock,
    vitals: async () => ({ heapBytes: 5e6, externalBytes: 0, heapLimitBytes: 4e9, resources: {} }),
    async settle() {},
    async freezeCompiler() {
      pauseMs = 500;
    },
    async advance(iterations) {
      clock += iterations / 10 + pauseMs;
      return iterations;
    },
  });
  await warmUp(pacer, new Meters(pacer), { exact: true }, {});
  expect(clock).toBeGreaterThan(500);
  expect(pacer.msPerIteration).toBeCloseTo(0.1);
});
