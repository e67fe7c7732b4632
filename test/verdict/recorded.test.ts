// The evidence of real scans, judged again. bench/record-evidence.mjs adds more.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { judge } from '../../src/verdict/judge.js';
import { outline } from './outline.js';

const lines = fs
  .readFileSync(path.join(import.meta.dirname, 'recorded.jsonl'), 'utf8')
  .trim()
  .split('\n');
const scans = lines.map((line) => JSON.parse(line));

test.each(scans)('$name is $truth', ({ evidence, truth }) => {
  expect(judge(evidence).verdict, outline(evidence)).toBe(truth);
});

const bounded = scans.filter(({ evidence }) => judge(evidence).bounded.length > 0);

test.each(bounded)('had its experiments not finished, the caches of $name would be no leaks', ({ evidence }) => {
  const caches = judge(evidence).bounded.map(({ id }) => id);
  const unfinished = Object.fromEntries(caches.map((id) => [id, { unfinished: 'it was interrupted' }]));
  const { leaks } = judge({ ...evidence, outcomes: { ...evidence.outcomes, ...unfinished } });
  expect(leaks.filter(({ id }) => caches.includes(id))).toEqual([]);
});
