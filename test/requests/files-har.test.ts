import { expect, test } from 'vitest';
import { read } from './request-files.js';

const entry = (url, request = {}, more = {}) => ({
  request: { method: 'GET', url, ...request },
  response: { status: 200 },
  ...more,
});
const har = (...entries) => read({ 'a.har': { log: { entries } } });

test('keeps the routes of the page, once each', async () => {
  const headers = Object.entries({ ':path': '/', Cookie: 'a=b', 'If-None-Match': 'x', 'accept-encoding': 'br' }).map(
    ([name, value]) => ({ name, value }),
  );
  const { routes, notes } = await har(
    entry('https://www.shop.test/', {}, { _resourceType: 'document' }),
    entry('https://www.shop.test/app.js'),
    entry('https://ads.test/pixel'),
    entry('https://api.shop.test/v1/orders/o1', {}, { response: { status: 404 } }),
    entry('https://api.shop.test/v1/orders/o123?userId=7&limit=20&token=5', { headers }),
    entry('ws://localhost:4000/live'),
  );
  expect(routes.slice(1)).toEqual([
    {
      method: 'GET',
      pattern: '/v1/orders/:id',
      path: '/v1/orders/{id=o123}?userId={id=7}&limit=20&token=5',
      headers: [['cookie', 'a=b']],
    },
    { method: 'GET', pattern: '/live', path: '/live', headers: [], isWebSocket: true, port: 4000 },
  ]);
  expect(notes).toEqual(['Left out 1 request to third-party hosts.', 'Left out 1 request for static assets.']);
});

test('varies the ids of bodies', async () => {
  const { routes } = await har(
    entry('http://localhost/a', { method: 'POST', postData: { text: '{"id":5,"qty":2,"itemIds":["a1",3]}' } }),
    entry('http://localhost/b', { method: 'POST', postData: { params: [{ name: 'user_id', value: '4' }] } }),
  );
  expect(routes.map(({ body }) => body)).toEqual([
    '{"id":{id=5},"qty":2,"itemIds":["{id=a1}",{id=3}]}',
    'user_id={id=4}',
  ]);
});

test('gives the place of a fault and quotes no value', async () => {
  await expect(har({})).rejects.toThrow('log.entries[0]: request.url');
  const error = await read({ 'a.har': '{"log": {"entries": [\n{"name": "cookie",\n"value": hunter2}]}}' }).catch(
    (thrown) => thrown,
  );
  expect(error.message).toContain('line 3');
  expect(error.message).not.toContain('hunter2');
});
