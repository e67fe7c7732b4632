// The servers of bench/run-overhead.mjs. They do next to nothing, so that any overhead is as large a share as it can be.
//   node bench/load/server.mjs express|fastify|timers
import { once } from 'node:events';

const [kind] = process.argv.slice(2);

let server;
if (kind === 'express') {
  const app = (await import('express')).default();
  app.get('/', (_, response) => response.json({ hello: 'world' }));
  server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
} else {
  const app = (await import('fastify')).default();
  app.get('/', async () => {
    if (kind === 'timers') {
      const limit = setTimeout(() => {}, 5000);
      for (let step = 0; step < 10; step++) await step;
      clearTimeout(limit);
    }
    return { hello: 'world' };
  });
  await app.listen({ port: 0, host: '127.0.0.1' });
  server = app.server;
}
console.error(`port ${server.address().port}`);
