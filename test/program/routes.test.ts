import { once } from 'node:events';
import http from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { formatResult } from '../../src/format-result.js';
import { runCli, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { freePort, project, resultsOf } from './programs.js';

const TOKEN = ['--header', 'Authorization: Bearer open-sesame'];
const BRIEF = ['--warmup', '150', '--iterations', '600'];

async function run(flags, { env = {}, files = {} } = {}) {
  const args = ['run', '-f', 'json', ...flags, '--', process.execPath, project('library.mjs')];
  const cwd = tempProject(files);
  return runCli(args, { cwd, env });
}

/** A server that no request may reach. */
async function bystander() {
  const seen = [];
  const server = http.createServer((request, response) => response.end(String(seen.push(request.url))));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { seen, port: server.address().port };
}

const rowsOf = ({ routes }) => Object.fromEntries(routes.map((row) => [row.route, row]));

test('a file drives only the program that was started, and each leak has its trigger', async () => {
  const other = await bystander();
  const file = `@base = http://127.0.0.1:${other.port}

# @name login
POST {{base}}/login

###
GET {{base}}/away

###
GET {{base}}/shelves/s{i}/books.csv?key=hush-hush
Authorization: Bearer {{login.response.body.$.token}}

###
POST {{base}}/loans
Authorization: Bearer {{login.response.body.$.token}}
Content-Type: application/json

{ "book": {i} }

###
WEBSOCKET ws://127.0.0.1:${other.port}/live
`;
  const env = { LEAKS: 'abort failure', OTHER_PORT: String(other.port) };
  const outcome = await run(['--requests', 'library.http', '--warmup', '150', '--iterations', '1600'], {
    env,
    files: { 'library.http': file },
  });
  const [result] = resultsOf(outcome);
  const triggers = result.leaks.map(({ trigger }) => trigger).sort((a, b) => a.request.localeCompare(b.request));
  expect(triggers, formatResult(result)).toMatchObject([
    { request: 'GET /shelves/:shelf/books.csv', when: 'aborted', perRequest: { count: expect.closeTo(1, 0) } },
    { request: 'POST /loans', when: 'failed', status: 502 },
  ]);
  expect(result.leaks.map(({ hint }) => hint).sort()).toEqual([
    expect.stringContaining("waits for 'finish'"),
    expect.stringContaining('is not reached in a request that fails'),
  ]);
  expect(triggers[1].reproduce).toMatch(/^leakhound run --requests library\.http --route 'POST \/loans' -- /);
  expect(rowsOf(result)).toMatchObject({
    'POST /loans': { verdict: 'leaking', statuses: { 201: expect.any(Number), 400: expect.any(Number) } },
    'GET /live': { statuses: { 101: expect.any(Number) } },
    'GET /books': { verdict: 'left out' },
  });
  expect(other.seen).toEqual([]);
  expect(outcome.stdout + outcome.stderr).not.toMatch(/open-sesame|hush-hush/);
}, 120_000);

test('exploring sends only GET, finds real ids, and says what it did not cover', async () => {
  const outcome = await run(['--explore', ...TOKEN, ...BRIEF], { env: { OTHER_PORT: '1' } });
  const [result] = resultsOf(outcome);
  expect(result.verdict, formatResult(result)).toBe('clean');
  expect(Object.fromEntries(result.routes.map(({ route, verdict }) => [route, verdict]))).toEqual({
    'GET /away': 'clean',
    'GET /shelves/:shelf/books.csv': 'clean',
    'GET /books': 'clean',
    'GET /books/:id': 'clean',
    'GET /events': 'clean',
    'GET /staff': 'untested',
    'GET /search': 'untested',
    'POST /login': 'left out',
    'POST /loans': 'left out',
  });
  expect(formatResult(result)).toMatch(/GET \/staff +untested +[\d,]+ +403 × /);
}, 120_000);

matrixTest('--route repeats one leak, which --no-unkind does not reach', async () => {
  const flags = ['--explore', '--route', 'GET /shelves/:shelf/books.csv', ...TOKEN, ...BRIEF];
  const env = { LEAKS: 'abort' };
  expect([(await run(flags, { env })).code, (await run([...flags, '--no-unkind'], { env })).code]).toEqual([1, 0]);
});

test('a load that every route refuses is no pass', async () => {
  const outcome = await run(['--explore', '--route', 'GET /books', ...BRIEF]);
  expect(resultsOf(outcome)).toMatchObject([{ verdict: 'inconclusive', reason: expect.stringContaining('--header') }]);
});

matrixTest("a timer's job is named as the trigger, under a load of one URL", async () => {
  const PORT = String(await freePort());
  const flags = ['--request', `http://127.0.0.1:${PORT}/loans`, '--body', '{}', ...TOKEN];
  const args = ['run', '-f', 'json', ...flags, '--', process.execPath, 'library.mjs'];
  const [result] = resultsOf(await runCli(args, { cwd: project(''), env: { PORT, LEAKS: 'job' } }));
  expect(result.leaks).toMatchObject([{ trigger: { job: 'sendReminders', runBy: 'a timer' } }]);
});

test.each([
  [['--request', 'http://127.0.0.1:1/', '--method', 'GET', '--method', 'PUT'], '--method applies to every --request'],
  [['--explore', '--drive', 'a.mjs'], '--explore gives the whole load'],
  [['--route', 'GET /'], '--route needs --requests or --explore'],
  [['--requests', 'missing.http'], 'there is no such file'],
])('%j is an error', async (flags, message) => {
  expect(await run(flags)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
