import { expect, test } from 'vitest';
import { builtRoutes } from '../../src/requests/build-manifests.js';
import { runNode, tempProject } from '../support/cli.js';

const express = (name) => `const { default: express } = await import('${name}');
  const [app, users, admin] = [express(), express.Router(), express()];
  users.get('/:id', handle).post('/', handle);
  admin.get('/', handle);
  globalThis.kept = app.use('/v1/:team/users', users).use('/admin', admin);`;

test.each([
  ['Express 4', express('express4')],
  ['Express 5', express('express')],
  [
    'Fastify',
    `const app = (await import('fastify')).default({ exposeHeadRoutes: false });
    app.register(async (users) => users.get('/:id(^\\\\d+)', handle).post('/', handle), { prefix: '/v1/:team/users' });
    globalThis.kept = await app.get('/admin', handle).ready();`,
  ],
  [
    'Koa',
    `const [{ default: Koa }, { default: Router }] = [await import('koa'), await import('@koa/router')];
    const users = new Router().get('/:id', handle).post('/', handle);
    globalThis.kept = new Koa().use(new Router().use('/v1/:team/users', users.routes()).get('/admin', handle).routes());`,
  ],
  [
    'Hono',
    `const { Hono } = await import('hono');
    const users = new Hono().get('/:id{[0-9]+}', handle).post('/', handle);
    globalThis.kept = [users, new Hono().use(handle).route('/v1/:team/users', users).get('/admin', handle)];`,
  ],
])('the routes of %s are found with the paths at which they are mounted', async (_, program) => {
  const { stdout, stderr } = await runNode([
    '--input-type=module',
    '--eval',
    `import { findRegisteredRoutes } from './dist/modules/src/runtime/routes/registered-routes.js';
    const handle = async () => {};
    ${program}
    console.log(findRegisteredRoutes().filter(({ method }) => method !== 'HEAD').map((route) => route.method + ' ' + route.pattern).sort().join());`,
  ]);
  expect(stdout.trim(), stderr).toBe('GET /admin,GET /v1/:team/users/:id,POST /v1/:team/users');
});

test('the pages of a Next.js build are read from its manifests', () => {
  const folder = tempProject({
    '.next/routes-manifest.json': '{ "basePath": "/shop" }',
    '.next/app-path-routes-manifest.json': '{ "/items/[id]/page": "/items/[id]", "/_not-found/page": "/_not-found" }',
    '.next/server/pages-manifest.json': '{ "/docs/[...slug]": "pages/docs.js", "/_app": "pages/_app.js" }',
  });
  expect(builtRoutes(undefined, folder).map(({ pattern }) => pattern)).toEqual(['/shop/items/:id', '/shop/docs/*slug']);
});
