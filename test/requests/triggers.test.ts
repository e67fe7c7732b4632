import { expect, test } from 'vitest';
import { requestTrigger } from '../../src/analysis/trigger.js';
import { fill } from '../../src/requests/ids.js';
import { tallyRequests } from '../../src/runtime/routes/request-tally.js';

const kind = (route, requests, entries, ending = {}) => ({
  route,
  isAborted: false,
  status: 200,
  ...ending,
  requests,
  left: [{ entries, requests: Math.min(entries, requests) }],
});
const triggerOf = (kinds, outside = 0) => requestTrigger({ kinds, outside: [outside] }, 0, 1000);

test('a way of ending is named when only those requests leave entries', () => {
  const kinds = [kind('GET /a', 75, 0), kind('GET /a', 25, 25, { isAborted: true }), kind('GET /b', 100, 0)];
  expect(triggerOf(kinds)).toEqual({ request: 'GET /a', when: 'aborted', perRequest: { count: 1, bytes: 1000 } });
});

test('a way of ending is not named by chance', () => {
  expect(triggerOf([kind('GET /a', 600, 0), kind('GET /a', 200, 2, { isAborted: true })])).not.toHaveProperty('when');
});

test("a middleware's leak names every route, and a job's none", () => {
  const kinds = [kind('GET /a', 50, 50), kind('GET /b', 40, 40)];
  expect(triggerOf(kinds)).toMatchObject({ request: 'GET /a', otherRequests: ['GET /b'] });
  expect(triggerOf(kinds, 500)).toBeUndefined();
});

test('a path that no framework has named loses its ids and names', () => {
  const names = Array.from({ length: 20 }, (_, at) => `user${String.fromCharCode(97 + at)}`);
  const served = names.map((name, at) => ({ method: 'GET', path: `/users/${name}/orders/${at}`, isOver: true }));
  expect(tallyRequests(served, [], []).kinds).toMatchObject([{ route: 'GET /users/:id/orders/:id', requests: 20 }]);
});

test('an id varies within its shape', () => {
  const text = '{id=42} {id=o7} {id=3f2b8c1e-9d4a-4e6f-a1b2-c3d4e5f60718} {i}';
  const filled = (ids) => fill(text, { number: 5, ids, captured: new Map() });
  expect(filled('known')).toBe('42 o7 3f2b8c1e-9d4a-4e6f-a1b2-c3d4e5f60718 5');
  expect(filled('varied')).toMatch(/^5 o5 (?!3f2b)[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-a[\da-f]{3}-[\da-f]{12} 5$/);
});
