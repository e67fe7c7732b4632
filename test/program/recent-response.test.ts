import { once } from 'node:events';
import http from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { LeakhoundRecentResponse } from '../../src/agents/program/recent-response.js';
import { collectGarbage } from '../../src/runtime/memory/gc.js';

test('one response is kept through our collections, and through no other', async () => {
  const responses = [];
  const server = http.createServer((_, response) => {
    responses.push(new WeakRef(response));
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const request = async () => {
    const [reply] = await once(http.get({ host: '127.0.0.1', port: server.address().port, agent: false }), 'response');
    await once(reply.resume().socket, 'close');
  };
  const alive = async () => {
    await collectGarbage();
    return responses.map((response) => response.deref() !== undefined);
  };

  const recent = new LeakhoundRecentResponse();
  await request();
  recent.renew();
  for (let count = 0; count < 3; count++) await request();
  // Node itself may still have the last.
  expect((await recent.keptDuring(alive)).slice(0, 3)).toEqual([false, true, false]);
  expect((await alive()).slice(0, 3)).toEqual([false, false, false]);
});
