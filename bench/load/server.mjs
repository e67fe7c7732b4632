// The servers of bench/run-overhead.mjs and bench/watch-overhead.mjs.
// They do next to nothing, so that any overhead is as large a share as it can be.
//   node bench/load/server.mjs express|fastify|timers
import { once } from 'node:events';

const { LEAK } = process.env;
const [kind] = process.argv.slice(2);

/** With LEAK=1, one request in ten is kept. */
const visits = new Map();
let served = 0;
function greet() {
  if (LEAK && ++served % 10 === 0) visits.set(served, { at: served });
  return { hello: 'world' };
}

let server;
if (kind === 'express') {
  const app = (await import('express')).default();
  app.get('/', (_, response) => response.json(greet()));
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
    return greet();
  });
  await app.listen({ port: 0, host: '127.0.0.1' });
  server = app.server;
}
console.error(`port ${server.address().port}`);
