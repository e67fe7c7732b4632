// Koa behind a pool of four connections.
import { once } from 'node:events';
import Koa from 'koa';
import { Pool } from 'undici';

export default {
  async setup() {
    const server = new Koa()
      .use((ctx) => {
        ctx.body = { path: ctx.path };
      })
      .listen(0, '127.0.0.1');
    await once(server, 'listening');
    return { server, pool: new Pool(`http://127.0.0.1:${server.address().port}`, { connections: 4 }) };
  },
  run: ({ pool }, i) =>
    Promise.all([1, 2].map(async (n) => (await pool.request({ method: 'GET', path: `/${i}/${n}` })).body.json())),
  async teardown({ server, pool }) {
    await pool.close();
    server.close();
  },
};
