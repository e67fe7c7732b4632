import { expect, test } from 'vitest';
import { Sampler } from '../../src/measure/sampler.js';
import { postLocal } from '../../src/runtime/inspector.js';

const ITERATIONS = 20_000;

/** What is left of a loop that fills and flushes a buffer of about 1 MB, and does `keep` beside it. */
async function survivorsOf(keep) {
  let lines = [];
  const work = async (from) => {
    for (let i = from; i < from + ITERATIONS; i++) {
      if (lines.push(`${i} `.repeat(150).toUpperCase()) === 1500) lines = [];
      keep(i);
    }
  };
  await work(0);
  return new Sampler(postLocal).survivorsOf(5000, () => work(ITERATIONS));
}

test('nothing is left of a buffer that is flushed', async () => {
  const { oldBytes, largeBytes } = await survivorsOf(() => {});
  expect(oldBytes + largeBytes).toBeLessThan(4 * ITERATIONS);
});

test('strings that are kept beside it are left from the first half', async () => {
  const kept = [];
  const { oldBytes, emptyShare } = await survivorsOf((i) => kept.push(`${i} `.repeat(30).toUpperCase()));
  // Each has 180 characters and a header.
  expect(oldBytes / (ITERATIONS / 2)).toBeGreaterThan(150);
  expect(emptyShare).toBeLessThan(0.05);
  expect(kept).toHaveLength(2 * ITERATIONS);
});

test('an array of numbers that grows beside it is left in one piece', async () => {
  const kept = [];
  const { oldBytes, largeBytes } = await survivorsOf((i) => kept.push(i));
  expect(oldBytes + largeBytes).toBeGreaterThanOrEqual(8 * kept.length);
});
