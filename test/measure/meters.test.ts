import { expect, test } from 'vitest';
import { Meters } from '../../src/measure/meters.js';
import { Pacer } from '../../src/measure/pacer.js';

const MB = 1e6;

/** The native gain of each round, in MB, when a count moves resident memory by `countBytes` until the program runs on. */
async function nativeGains(countBytes, leakBytes) {
  let [leaked, moved] = [0, 0];
  const vitals = async () => ({
    heapBytes: 5 * MB,
    externalBytes: 0,
    heapLimitBytes: 4000 * MB,
    resources: {},
    nativeBytes: 30 * MB + leaked + moved,
  });
  const pacer = await Pacer.start({
    vitals,
    glance: vitals,
    async settle() {},
    async advance(iterations) {
      [leaked, moved] = [leaked + leakBytes, 0];
      return iterations;
    },
    async post(method) {
      if (method === 'Runtime.queryObjects') moved = countBytes;
      return { result: {}, objects: { description: 'Array(100)' } };
    },
  });
  const meters = new Meters(pacer);
  for (let round = 0; round < 6; round++) {
    await pacer.run({ iterations: 1, maxMs: 1000, maxLoad: 1 });
    await meters.look({ countObjects: true });
  }
  return meters.looks.slice(1).map(({ nativeBytes }, at) => (nativeBytes - meters.looks[at].nativeBytes) / MB);
}

test('memory that V8 gives back for a count, and the program takes again, is no native growth', async () => {
  expect(await nativeGains(-4 * MB, 0)).toEqual([0, 0, 0, 0, 0]);
});

test('memory that each count takes for a while does not hide native growth', async () => {
  expect((await nativeGains(4 * MB, 3 * MB)).slice(1)).toEqual([3, 3, 3, 3]);
});
