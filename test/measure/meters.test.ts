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

/** How many iterations a sampled round of 8,000 takes, when a buffer is flushed after every so many. */
async function sampledIterations(period) {
  let [iteration, clock] = [0, 0];
  const pacer = await Pacer.start({
    clock: () => clock,
    vitals: async () => ({
      heapBytes: 5 * MB + (iteration % period) * 100,
      externalBytes: 0,
      heapLimitBytes: 4000 * MB,
      resources: {},
    }),
    async settle() {},
    async advance(iterations) {
      const done = Math.min(iterations, 2000);
      [iteration, clock] = [iteration + done, clock + done / 10];
      return done;
    },
    post: async () => ({ result: {}, objects: { description: 'Array(100)' }, profile: { samples: [] } }),
  });
  pacer.iteration = 8000;
  const meters = new Meters(pacer);
  await meters.sampleRound({ unsampled: 0, round: { iterations: 8000, maxMs: 5000, maxLoad: 1 }, intervalBytes: 4000 });
  return meters.looks[0].survivors.iterations;
}

test.each([
  ['ends when a buffer has just been flushed', 1580, 8000],
  ['runs on until a full buffer has been', 1620, 8240],
  ['runs on by an eighth at most while memory rises', 1e9, 9000],
])('a sampled round %s', async (_, period, iterations) => {
  expect(await sampledIterations(period)).toBeCloseTo(iterations, -1);
});
