import { expect, test } from 'vitest';
import { flushedSites, sampledSuspect } from '../../src/measure/sampled-suspect.js';

/** A memory reading at which each allocation site has these samples alive, by round. */
const readingAt = (iteration, places) => ({
  iteration,
  bytes: iteration * 100,
  sampled: {
    intervalBytes: 500,
    sites: Object.entries(places).map(([key, samples]) => ({ key, samples, largestBytes: 0 })),
  },
});

const RISING = [
  readingAt(0, {}),
  readingAt(1000, { log: [0, 150], remember: [0, 50] }),
  readingAt(2000, { log: [0, 150, 150], remember: [0, 50, 50] }),
];

test('an allocation site that was seen to be flushed is left out of the next suspect', () => {
  const first = sampledSuspect(RISING, 1, []);
  expect([...first.sites]).toEqual(['log', 'remember']);
  const flushed = flushedSites(first, readingAt(3000, { log: [0, 0, 0, 20], remember: [0, 50, 50, 50] }));
  expect(sampledSuspect(RISING, 2, flushed)).toMatchObject({
    sites: new Set(['remember']),
    facts: { entryRate: 0.05 },
  });
});
