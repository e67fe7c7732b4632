import { expect, test } from 'vitest';
import { newLeaks, Trail } from '../../src/bisect/follow.js';

const leak = (title, holder, bytes = 1) => ({
  kind: 'growth',
  fingerprint: `${title} in ${holder}`,
  title,
  bytes,
  holders: [{ fingerprint: holder }],
});
const results = (leaks, rest = {}) => [
  { name: 'a', verdict: leaks.length > 0 ? 'leaking' : 'clean', leaks, ignored: [], ...rest },
];
const [older, followed] = [leak('Object', 'old'), leak('Object', 'new')];
const [good, bad] = [results([older]), results([older, followed])];

test('a leak with the title of an older one is new if the older one is still there, and the largest comes first', () => {
  const large = leak('Cart', 'carts', 9);
  expect(newLeaks(good, results([older, followed, large])).map((one) => one.leak)).toEqual([large, followed]);
  expect(newLeaks(good, results([leak('Object', 'renamed')]))).toEqual([]);
});

test.each([
  ['only the older leak', results([older]), 'good'],
  ['another class in the holder', results([older, leak('Renamed', 'new')]), 'bad'],
  ['a renamed holder', results([older, leak('Object', 'renamed')]), 'bad'],
  ['one leak that may be either', results([leak('Object', 'renamed')]), 'skipped'],
  ['the holder as undecided', results([older], { undecided: [{ ...followed, why: 'It is slow.' }] }), 'skipped'],
  ['the leak within the budget', results([], { ignored: [{ ...followed, ignoredBy: 'budget' }] }), 'bad'],
  ['no verdict', results([], { verdict: 'inconclusive' }), 'skipped'],
  ['a warning that the ends lack', results([], { warnings: ['Every request failed.'] }), 'skipped'],
  ['a failure of another scenario', [...good, ...results([], { name: 'b', verdict: 'failed' })], 'good'],
])('a commit with %s is judged', (_, found, mark) => {
  expect(new Trail(newLeaks(good, bad)[0], good, bad).judge({ results: found }).mark).toBe(mark);
});
