import { expect, test } from 'vitest';
import { flushedSites, sampledSuspect } from '../../src/measure/sampled-suspect.js';

/** A look at which each place has these samples alive, by round. */
const lookAt = (iteration, places) => ({
  iteration,
  bytes: iteration * 100,
  sampled: {
    intervalBytes: 500,
    sites: Object.entries(places).map(([key, samples]) => ({ key, samples, largestBytes: 0 })),
  },
});

const RISING = [
  lookAt(0, {}),
  lookAt(1000, { log: [0, 150], remember: [0, 50] }),
  lookAt(2000, { log: [0, 150, 150], remember: [0, 50, 50] }),
];

test('a place that was seen to be flushed is left out of the next suspect', () => {
  const first = sampledSuspect(RISING, 1, []);
  expect([...first.sites]).toEqual(['log', 'remember']);
  const flushed = flushedSites(first, lookAt(3000, { log: [0, 0, 0, 20], remember: [0, 50, 50, 50] }));
  expect(sampledSuspect(RISING, 2, flushed)).toMatchObject({
    sites: new Set(['remember']),
    facts: { entryRate: 0.05 },
  });
});
