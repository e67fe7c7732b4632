// The evidence of real scans, judged again. bench/record-evidence.mjs adds more.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { conclude } from '../../src/verdict/conclusion.js';

const lines = fs
  .readFileSync(path.join(import.meta.dirname, 'recorded.jsonl'), 'utf8')
  .trim()
  .split('\n');
const scans = lines.map((line) => JSON.parse(line));

test.each(scans)('$name is $truth', ({ evidence, truth }) => {
  expect(conclude(evidence).verdict).toBe(truth);
});

const bounded = scans.filter(({ evidence }) => conclude(evidence).bounded.length > 0);

test.each(bounded)('had its experiments not finished, the caches of $name would be no leaks', ({ evidence }) => {
  const caches = conclude(evidence).bounded.map(({ id }) => id);
  const unfinished = Object.fromEntries(caches.map((id) => [id, { unfinished: 'it was interrupted' }]));
  const { leaks } = conclude({ ...evidence, outcomes: { ...evidence.outcomes, ...unfinished } });
  expect(leaks.filter(({ id }) => caches.includes(id))).toEqual([]);
});
