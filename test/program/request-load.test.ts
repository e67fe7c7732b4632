import { once } from 'node:events';
import http from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { RequestLoad } from '../../src/subjects/program/load/request-load.js';

test('the requests of a sealed experiment are left out of the counts of statuses', async () => {
  let status = 404;
  const server = http.createServer((_, response) => response.writeHead(status).end()).listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  const load = new RequestLoad({ urls: [`http://127.0.0.1:${server.address().port}/{i}`], timeoutMs: 60_000 });
  await load.send(10, 60_000);
  load.listCallers({ add() {} });
  status = 500;
  await load.send(5, 60_000);
  load.listCallers(undefined);
  expect(load.notes()).toEqual(['10 of 10 requests got 404 Not Found.']);
  expect(load.warnings()).toEqual([expect.stringContaining('Every request got an error (404)')]);
});
