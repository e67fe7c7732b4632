// Each request is from a new client, who is remembered for two windows of 15 minutes.
import { once } from 'node:events';
import express from 'express';
import { rateLimit } from 'express-rate-limit';

export default {
  async setup() {
    const app = express()
      .use(rateLimit({ windowMs: 900_000, limit: 100, keyGenerator: (request) => request.query.client }))
      .get('/', (_request, response) => response.send('ok'));
    const server = app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    return server;
  },
  run: (server, i) => fetch(`http://127.0.0.1:${server.address().port}/?client=${i}`).then((reply) => reply.text()),
  teardown: (server) => void server.close().closeAllConnections(),
};
