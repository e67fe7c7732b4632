import { expect, test } from 'vitest';
import { read } from './request-files.js';

test('reads a file with UTF-16, CRLF, comments, continuations and late variables', async () => {
  const text =
    '\ufeff// a\nPOST {{base}}/users/u{i}\n  ?q=a b\n  &n={{$randomInt 5 9}} HTTP/1.1\nAuthorization: Basic a b\n\n{"a": {i}}\n\n# b\n###\n@base = http://{{host}}:3000/api\n';
  const { routes } = await read({ 'a.http': Buffer.from(text.replaceAll('\n', '\r\n'), 'utf16le') });
  expect(routes).toEqual([
    {
      method: 'POST',
      pattern: '/api/users/:id',
      path: '/api/users/u{i}?q=a%20b&n={id=5}',
      headers: [['authorization', 'Basic YTpi']],
      body: '{"a": {i}}',
      port: 3000,
    },
  ]);
});

test('turns the references of both editors into captures', async () => {
  const { routes } = await read({
    'a.txt':
      '# @name login\nPOST /login\n\n> {%\nclient.global.set("user", response.body.users[0].id);\n%}\n>> out.json\n###\nGET /users/{{user}}\nX-A: {{login.response.body.$.token}} {{login.response.headers.X-B}}',
  });
  expect(routes[0].captures).toEqual([
    { name: 'user', from: 'body', keys: ['users', '0', 'id'] },
    { name: 'login_token', from: 'body', keys: ['token'] },
    { name: 'login_X_B', from: 'header', keys: ['x-b'] },
  ]);
  expect(routes[1]).toMatchObject({
    pattern: '/users/:id',
    path: '/users/{{user}}',
    headers: [['x-a', '{{login_token}} {{login_X_B}}']],
  });
});

test('takes variables and bodies from the files beside it', async () => {
  const { routes, notes } = await read({
    'a.http': 'POST /reset/{{token}}?a={{a}}&b={{$dotenv B}}\n\n< ./body.json',
    'http-client.env.json': { $shared: { a: 1 }, prod: { a: 2 }, dev: { token: 'public' } },
    'http-client.private.env.json': { dev: { token: 'hidden' } },
    '.env': 'B="2"',
    'body.json': '[{{a}}]',
  });
  expect(routes[0]).toMatchObject({ path: '/reset/hidden?a=1&b=2', pattern: '/reset/:id', body: '[1]' });
  expect(notes[0]).toContain('"dev"');
});

test('reads forms, GraphQL and WebSockets', async () => {
  const { routes } = await read({
    'a.http':
      'POST /f\nContent-Type: application/x-www-form-urlencoded\n\na = 1 &\nb = x y\n###\nGRAPHQL /g\n\nquery Q { a }\n\n{"b": 1}\n###\nWEBSOCKET ws://localhost/w\n\n===\nhi\n=== wait-for-server\nbye',
  });
  expect(routes.map(({ body }) => body)).toEqual([
    'a=1&b=x%20y',
    '{"query":"query Q { a }","operationName":"Q","variables":{"b": 1}}',
    'hi',
  ]);
  expect(routes[2]).toMatchObject({ method: 'GET', isWebSocket: true });
});

const bomb = Array.from({ length: 15 }, (_, n) => `@v${n} = ${`{{v${n + 1}}}`.repeat(9)}`).join('\n');
test.each([
  ['GET /a\nX: {{nope}}', 'a.http:2: the variable {{nope}} is not defined'],
  ['GET {{host}}/{{nope}}', 'a.http:1: the variable {{nope}}'],
  ['@a = {{a}}\nGET /{{a}}', 'through itself'],
  ['POST /a\n{"a": 1}', 'a.http:2: this line is not a header'],
  ['GET /a\n\nGET /b', 'a.http:3: this request would be the body'],
  ['POST /a\n\n< ./gone', 'a.http:3: Cannot read the body'],
  ['# nothing', 'no request'],
  [`${bomb}\n@v15 = x\nGET /{{v0}}`, 'more than 200000 times'],
  ['#'.repeat(6e6), 'limit of 5 MB'],
])('explains fault %#', async (text, message) => {
  await expect(read({ 'a.http': text })).rejects.toThrow(message);
});
