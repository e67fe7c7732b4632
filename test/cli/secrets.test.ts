import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { skipBrowser } from '../support/browser.js';
import { runCli, runNode, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';

/** Only the environment has it. Lower case and without digits, so that it looks like a name. */
const env = { MARK: 'planted' };
const SECRET = /planted/i;

const STORE = `import { EventEmitter } from 'node:events';
const secret = (use) => process.env.MARK + use;
const symbol = Symbol(secret('Symbol'));
const bus = new EventEmitter().setMaxListeners(0);
const byKey = { [secret('Key')]: [], [secret(':dashed')]: [], [secret(' odd/+=')]: [], [symbol]: [] };
const byMapKey = new Map([[secret('MapKey'), []]]);
class Vault { constructor() { this[secret('Field')] = { writtenField: [] }; } }
const vault = new Vault();
globalThis[secret('Global')] = [];
const named = { [secret('Function')]: (kept) => () => kept, [secret('Class')]: class {} };
const others = [];
class Entry { constructor(i) { this.value = secret('Value').repeat(9) + i; this[secret('Loop')] = this; } }
class Link { constructor(next) { this[secret('Link')] = next; } }
let chain;
export function visit(i) {
  for (const key of Reflect.ownKeys(byKey)) byKey[key].push(new Entry(i));
  byMapKey.get(secret('MapKey')).push(new RegExp(secret('Pattern') + i));
  vault[secret('Field')].writtenField.push(new Entry(i));
  globalThis[secret('Global')].push(new Entry(i));
  bus.on(secret('Event'), () => i);
  chain = new Link(chain);
  const renamed = Object.defineProperty(() => i, 'name', { value: secret('Name') });
  others.push([renamed, new named[secret('Class')](), { [Symbol.toStringTag]: secret('Tag') }]);
}`;
const FILES = {
  'store.js': STORE,
  'store.scenario.js': "import { visit } from './store.js';\nexport default (_, i) => visit(i);",
  'snapshots.js': `import v8 from 'node:v8'; import { visit } from './store.js';
    for (const n of [1, 2, 3]) { for (let i = 0; i < 500; i++) visit(i); v8.writeHeapSnapshot(n + '.heapsnapshot'); }`,
  'check.js': `import { findGrowth, formatResult } from 'leakhound'; import { visit } from './store.js';
    let i = 0; const result = await findGrowth(() => visit(i++), { iterations: 200, warmup: 50 });
    console.log(formatResult(result), JSON.stringify(result));`,
};
const SNAPSHOTS = ['1.heapsnapshot', '2.heapsnapshot', '3.heapsnapshot'];

/** Everything that a command prints and writes. */
async function outputOf(cwd, [command, ...args], endings = ['json', 'html', 'xml', 'sarif', 'md', 'txt']) {
  const files = endings.map((ending) => `out.${ending}`);
  const flags = ['-vv', ...files.flatMap((file) => ['-o', file])];
  const { stdout, stderr } = await runCli([command, ...flags, ...args], { cwd, env });
  const written = [...files, 'leakhound.baseline.json'].map((file) => path.join(cwd, file)).filter(fs.existsSync);
  return [stdout, stderr, ...written.map((file) => fs.readFileSync(file, 'utf8'))].join('\n');
}

function expectNamesOnly(output) {
  expect([...new Set(output.match(new RegExp(`.{0,30}${SECRET.source}\\w*`, 'gi')))]).toEqual([]);
  expect(output).toContain('[*].writtenField');
}

test('scan writes no run-time name to a report or the baseline', async () => {
  const cwd = tempProject(FILES);
  expectNamesOnly(await outputOf(cwd, ['scan', '--iterations', '200', '--warmup', '50', '-f', 'github']));
  expectNamesOnly(await outputOf(cwd, ['merge', 'out.json', '--update-baseline'], []));
});

matrixTest('the assertions show none', async () => {
  expectNamesOnly((await runNode(['check.js'], { cwd: tempProject(FILES), env })).stdout);
});

matrixTest('diff and analyze show them only when asked, even with the source files gone', async () => {
  const cwd = tempProject(FILES);
  await runNode(['snapshots.js'], { cwd, env });
  const analyze = ['analyze', SNAPSHOTS[2], '--top', '50', '--class', 'Entry', '--class', 'Link'];
  const fingerprints = (output) => output.match(/"fingerprint": ?"\w+"/g);
  const hidden = await outputOf(cwd, ['diff', ...SNAPSHOTS]);
  expectNamesOnly(hidden);
  const shown = await outputOf(cwd, ['diff', ...SNAPSHOTS, '--show-strings']);
  expect(shown).toContain('.plantedField.writtenField');
  expect(fingerprints(shown)).toEqual(fingerprints(hidden));
  fs.rmSync(path.join(cwd, 'store.js'));
  expectNamesOnly(await outputOf(cwd, analyze, ['json', 'html']));
});

describe('the password and the query of an address', async () => {
  const PAGE = `<!doctype html><link rel="icon" href="data:,">
    <script>function visit() { const rows = Array(99).fill(0); addEventListener('resize', () => rows); }</script>`;
  // It hangs up on any other path, as a server that is not yet up does.
  const server = http.createServer((request, response) => {
    if (request.url.startsWith('/page')) response.setHeader('content-type', 'text/html').end(PAGE);
    else if (request.url.startsWith('/garbled')) request.socket.end('not HTTP');
    else request.socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => server.close().closeAllConnections());
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const bare = (route: string) => `me:planted@${host}/${route}?token=planted`;
  const url = (route: string) => `http://${bare(route)}`;
  const idle = ['--timeout', '1s', '--', process.execPath, '-e', 'setInterval(() => {}, 1000)'];
  const inBrowser = (address: string, run = '') => ({
    'a.scenario.js': `export default { browser: { url: '${address}' }, run: (page) => { ${run} } };`,
  });

  async function expectMasked(args, said: string, files = {}) {
    const output = await outputOf(tempProject(files), args);
    expect(output).toContain(said);
    expect(output.match(/.{0,80}planted/g)).toBeNull();
  }

  test.each(
    [
      [`Nothing answered at http://${host}/down in`, ['run', '--request', url('down'), ...idle]],
      [`A request to http://${host}/garbled failed`, ['run', '--request', url('garbled'), ...idle]],
      [`not "${host}/down"`, ['run', '--request', bare('down'), ...idle]],
      [`not "http://${host}/"`, ['run', '--request', `http://me:plan/ted#planted@${host}/`, ...idle]],
      ['--header takes', ['run', '--request', url('down'), '--header', 'Bearer planted', ...idle]],
      ['in quotes', ['run', '--request', url('down'), '--header', 'X-Key:', 'planted', ...idle]],
      ['Put "--" before', ['run', url('down')]],
      [
        '--token ***',
        ['run', '--', process.execPath, '--version', url('down'), '--token', 'planted', 'API_KEY=planted'],
      ],
      ["is not an inspector's address", ['attach', `ftp://${bare('down')}`]],
      [`Cannot reach an inspector at ${host}`, ['attach', `ws://${bare('down')}`]],
      [`${host}/down`, ['scan', bare('down')]],
      [`not "${host}/down"`, ['scan', `${host}/down?token=planted`]],
    ].map(([said, args], at) => ({ said: String(said), args, at })),
  )('stay out of message $at', ({ args, said }) => expectMasked(args, said));

  test('stay out of what a scenario throws', () =>
    expectMasked(['scan'], 'includes credentials', {
      'a.scenario.js': `export default () => fetch('${url('down')}');`,
    }));

  test.skipIf(skipBrowser).each([
    ['a page that does not load', ['scan', url('down')], 'did not load', {}],
    [
      "Playwright's errors",
      ['scan'],
      'page.waitForURL: Timeout',
      inBrowser(url('page'), `return page.waitForURL('${url('down')}', { timeout: 1 });`),
    ],
    [
      'the place of a leak',
      ['scan'],
      `http://${host}/page:2`,
      inBrowser(url('page'), "return page.evaluate('visit()');"),
    ],
  ])('stay out of %s', (_, args, said, files) => expectMasked(args, said, files));
});
