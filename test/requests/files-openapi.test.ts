import { expect, test } from 'vitest';
import { read } from './request-files.js';

const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const posting = (schema, schemas = {}, type = 'application/json') =>
  read({
    'a.json': {
      openapi: '3.1.0',
      components: { schemas },
      paths: { '/a': { post: { requestBody: { content: { [type]: { schema } } } } } },
    },
  });

test('reads parameters, servers and references to other files, and orders the routes', async () => {
  const { routes, notes } = await read({
    'a.yaml': `openapi: 3.0.3
servers: [{url: "http://localhost:3000/{v}/", variables: {v: {default: v2}}}]
security: [{key: []}]
paths:
  /users/{user-id}:
    parameters: [$ref: "b.yml#/user"]
    delete: {}
    get:
      parameters:
        - {name: q, in: query, schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer}}
        - {name: n, in: query, required: true, style: pipeDelimited, example: [1, 2]}
  /users: {post: {}}`,
    'b.yml': 'user: {name: user-id, in: path, schema: {$ref: "#/id"}}\nid: {type: integer}',
  });
  expect(routes.map(({ method }) => method)).toEqual(['POST', 'GET', 'DELETE']);
  expect(routes[1]).toMatchObject({
    pattern: '/v2/users/:user_id',
    path: '/v2/users/{id=1}?q={id=abc1}&n=1%7C2',
    port: 3000,
  });
  expect(notes).toEqual([]);
});

test.each([
  [{ type: 'integer', exclusiveMinimum: 10, multipleOf: 5 }, '15'],
  [{ type: 'number', exclusiveMinimum: 0, exclusiveMaximum: 1 }, '0.5'],
  [{ type: 'string', pattern: '^[A-Z]{2}-\\d{3}$' }, '"AA-111"'],
  [{ type: 'string', pattern: '^o\\d+$' }, '"{id=o1}"'],
  [{ type: 'string', maxLength: 3 }, '"abc"'],
  [{ type: 'string', format: 'email' }, '"{id=user1}@example.com"'],
  [{ anyOf: [{ type: 'null' }, { enum: ['x'] }] }, '"x"'],
  [{ type: 'array', minItems: 2, uniqueItems: true, items: { type: 'integer' } }, '[1,2]'],
  [
    {
      allOf: [{ required: ['id', 'userId'] }, { properties: { id: { readOnly: true }, userId: { type: 'integer' } } }],
    },
    '{"userId":{id=1}}',
  ],
  [ref('Tree'), '{"children":[]}'],
])('makes a body for %j', async (schema, body) => {
  const Tree = { required: ['children'], properties: { children: { type: 'array', items: ref('Tree') } } };
  expect((await posting(schema, { Tree })).routes[0].body).toBe(body);
});

test('makes forms', async () => {
  const schema = { required: ['file'], properties: { file: { type: 'string', format: 'binary' } } };
  expect((await posting(schema, {}, 'application/x-www-form-urlencoded')).routes[0].body).toBe('file=abc1');
  expect((await posting(schema, {}, 'multipart/form-data')).routes[0].body).toContain('name="file"; filename=');
});

test('refuses what it cannot or must not expand', async () => {
  const doubling = Array.from({ length: 30 }, (_, n) => [
    n,
    { required: ['a', 'b'], properties: { a: ref(n + 1), b: ref(n + 1) } },
  ]);
  await expect(posting(ref(0), { ...Object.fromEntries(doubling), 30: {} })).rejects.toThrow(
    'POST /a: its request expands',
  );
  await expect(posting({ $ref: 'https://example.invalid/a.json' })).rejects.toThrow('fetches nothing');
  await expect(posting(ref('Gone'))).rejects.toThrow('names nothing');
  await expect(read({ 'a.yaml': 'swagger: "2.0"' })).rejects.toThrow('Swagger 2');
  await expect(read({ 'a.yaml': 'a: 1\na: 2' })).rejects.toThrow('a.yaml:2');
  await expect(read({ 'a.yaml': `a: ${'['.repeat(5000)}${']'.repeat(5000)}` })).rejects.toThrow('levels deep');
  const aliases = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`);
  await expect(read({ 'a.yaml': `a0: &a0 x\n${aliases.join('\n')}` })).rejects.toThrow('aliases are expanded');
});
