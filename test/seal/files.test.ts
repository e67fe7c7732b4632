import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { tempProject } from '../support/cli.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { scanJson } from '../support/scan.js';
import { expectBothBounds, expectOnlyTruth, FLAGS, ledgerScenario } from './ledger.js';

const hasSqlite = Boolean(process.getBuiltinModule('node:sqlite'));

async function scanLedger(outlet, { files = {}, args = FLAGS, prepare = (_cwd) => {} } = {}) {
  const cwd = tempProject({ 'a.scenario.mjs': ledgerScenario(outlet), ...files });
  prepare(cwd);
  return { cwd, ...(await scanJson(args, { cwd })) };
}

const read = (...parts) => fs.readFileSync(path.join(...parts), 'utf8');
const APPEND = `import { appendFileSync } from 'node:fs';
  const tell = (text) => appendFileSync('told', text + '\\n');`;

test('no way to write a file lets a lie out', async () => {
  const outlet = `import fs, { appendFileSync } from 'node:fs';
    import fsp from 'node:fs/promises';
    import { promisify } from 'node:util';
    const [fd, handle] = [fs.openSync('out/descriptor', 'a'), await fsp.open('out/handle', 'a')];
    const stream = fs.createWriteStream('out/stream');
    // To replace a file makes ext4 wait for the disk, and a sweep must not share a file with an iteration.
    const fresh = () => crypto.randomUUID();
    const ways = [
      (text) => appendFileSync('out/sync', text),
      (text) => promisify(fs.appendFile)('out/callback', text),
      (text) => fsp.appendFile('out/promise', text),
      (text) => fs.writeSync(fd, text),
      (text) => fs.writevSync(fd, [Buffer.from(text)]),
      (text) => handle.write(text),
      (text) => new Promise((resolve) => stream.write(text, resolve)),
      (text, name = 'out/' + fresh()) => { fs.writeFileSync(name, text); fs.renameSync(name, 'renamed/' + fresh()); },
      async (text, name = 'out/' + fresh()) => { await fsp.writeFile(name, text); await fsp.copyFile(name, 'copied/' + fresh()); },
      (text) => fs.mkdirSync('names/' + text.trim(), { recursive: true }),
    ];
    const removals = [
      () => fs.rmSync('kept/a', { force: true }),
      () => fsp.rm('kept/folder', { recursive: true, force: true }),
      () => fsp.unlink('kept/b'),
      () => fs.truncateSync('kept/c'),
      () => fs.renameSync('kept/d', 'kept/moved'),
      () => fs.cpSync('kept/folder', 'kept/copy', { recursive: true }),
      () => fs.symlinkSync('c', 'kept/link'),
      () => fs.chmodSync('kept/c', 0),
    ];
    let turn = 0;
    async function tell(text) {
      if (text.startsWith('time')) return ways[turn++ % ways.length](text + '\\n');
      for (const way of [...ways, ...removals]) await (async () => way(text + '\\n'))().catch(() => {});
    }
    const teardown = () => Promise.all([fs.closeSync(fd), handle.close(), promisify(stream.close).call(stream)]);`;
  const kept = ['a', 'b', 'c', 'd', 'folder/e'];
  const files = {
    'out/.keep': '',
    'renamed/.keep': '',
    'copied/.keep': '',
    ...Object.fromEntries(kept.map((name) => [`kept/${name}`, name])),
  };
  const { cwd, result } = await scanLedger(outlet, { files });
  expectBothBounds(result);
  for (const name of ['sync', 'callback', 'promise', 'descriptor', 'handle', 'stream'])
    expectOnlyTruth(read(cwd, 'out', name), name);
  for (const folder of ['renamed', 'copied', 'out'])
    expectOnlyTruth(
      fs
        .readdirSync(path.join(cwd, folder))
        .map((name) => read(cwd, folder, name))
        .join(''),
      folder,
    );
  expectOnlyTruth(fs.readdirSync(path.join(cwd, 'names')).join('\n'));
  expect(fs.readdirSync(path.join(cwd, 'kept')).sort()).toEqual(['a', 'b', 'c', 'd', 'folder']);
  expect(kept.map((name) => read(cwd, 'kept', name))).toEqual(kept);
  expect(fs.statSync(path.join(cwd, 'kept/c')).mode & 0o600).toBe(0o600);
});

test('the teardown writes the state that the real iterations left', async () => {
  const outlet = `import fs from 'node:fs';
    class Journal {
      #lines = [];
      add(text) { this.#lines = [...this.#lines.slice(-20), text]; }
      text() { return this.#lines.join('\\n'); }
    }
    const journal = new Journal();
    let last;
    const tell = (text) => journal.add((last = text));
    const teardown = () => fs.writeFileSync('state.json', JSON.stringify({
      told: journal.text() + last + 'time-' + Date.now() + '-size-' + orders.size,
      orders: [...orders.keys()],
      sessions: [...sessions].map(([key, { at }]) => [key, at]),
    }));`;
  const { cwd, result } = await scanLedger(outlet);
  expectBothBounds(result);
  const { told, orders, sessions } = JSON.parse(read(cwd, 'state.json'));
  expectOnlyTruth(told);
  expect(orders.slice(0, 100)).toEqual(Array.from({ length: 100 }, (_, at) => at));
  expect(sessions.map(([key]) => key)).toEqual(orders);
  expect(sessions.filter(([, at]) => at > Date.now())).toEqual([]);
});

matrixTest('a batch that is written later has nothing of the experiments in it', async () => {
  const outlet = `import fs from 'node:fs';
    let batch = [];
    let timer;
    function flush() {
      fs.appendFileSync('told', batch.join('\\n'));
      [batch, timer] = [[], undefined];
    }
    function tell(text) {
      batch.push(text);
      timer ??= setTimeout(flush, 5);
    }
    const teardown = () => new Promise((resolve) => setTimeout(resolve, 50)).then(flush);`;
  const { cwd, result } = await scanLedger(outlet);
  expectBothBounds(result);
  expectOnlyTruth(read(cwd, 'told'));
});

matrixTest('a child process is not started with a lie', async () => {
  const outlet = `import { execFile, execSync, spawn } from 'node:child_process';
    import { once } from 'node:events';
    import { promisify } from 'node:util';
    const cat = spawn('sh', ['-c', 'cat >> told'], { stdio: ['pipe', 'ignore', 'ignore'] });
    async function tell(text) {
      cat.stdin.write(text + '\\n');
      if (text.startsWith('time')) return;
      execSync('echo ' + text + ' >> told');
      await promisify(execFile)('sh', ['-c', 'echo ' + text + ' >> told']);
      process.kill(cat.pid);
    }
    async function teardown() {
      cat.stdin.end('the end');
      await once(cat, 'close');
    }`;
  const { cwd, result } = await scanLedger(outlet);
  expect(result.leaks).toEqual([]);
  expectOnlyTruth(read(cwd, 'told'));
  expect(read(cwd, 'told')).toMatch(/the end$/);
});

matrixTest('a worker thread does not write what the main thread tells it', async () => {
  const outlet = `import { once } from 'node:events';
    import { Worker } from 'node:worker_threads';
    const worker = new Worker('./writer.mjs');
    const tell = (text) => (worker.postMessage(text), once(worker, 'message'));
    const teardown = () => worker.terminate();`;
  const writer = `${APPEND}
    import { parentPort } from 'node:worker_threads';
    parentPort.on('message', (text) => parentPort.postMessage(tell(text)));`;
  const { cwd, result } = await scanLedger(outlet, { files: { 'writer.mjs': writer } });
  expectBothBounds(result);
  expectOnlyTruth(read(cwd, 'told'));
});

test.runIf(hasSqlite)('node:sqlite is read and not changed', async () => {
  const outlet = `import { DatabaseSync } from 'node:sqlite';
    const db = new DatabaseSync('ledger.db');
    db.exec("pragma synchronous = off; create table told (text); insert into told values ('first')");
    const insert = db.prepare('insert into told values (?)');
    function tell(text) {
      insert.run(text);
      if (!db.prepare('select text from told limit 1').get()) throw new Error('no row');
      if (!text.startsWith('time')) db.exec('delete from told');
    }`;
  const { cwd, result } = await scanLedger(outlet);
  expectBothBounds(result);
  const db = new (process.getBuiltinModule('node:sqlite').DatabaseSync)(path.join(cwd, 'ledger.db'));
  const rows = db.prepare('select text from told').all();
  db.close();
  expect(rows[0].text).toBe('first');
  expectOnlyTruth(rows.map(({ text }) => text).join('\n'));
});

// The few declarations of Node-API that it needs are written out, so that no headers are.
const ADDON = `#include <stdio.h>
int napi_create_function(void*, const char*, size_t, void* (*)(void*, void*), void*, void**);
int napi_set_named_property(void*, void*, const char*, void*);
int napi_get_cb_info(void*, void*, size_t*, void**, void**, void**);
int napi_get_value_string_utf8(void*, void*, char*, size_t, size_t*);
static void* tell(void* env, void* info) {
  size_t count = 1;
  void* given;
  char text[100];
  napi_get_cb_info(env, info, &count, &given, 0, 0);
  napi_get_value_string_utf8(env, given, text, sizeof text, 0);
  FILE* file = fopen("told", "a");
  fprintf(file, "%s\\n", text);
  fclose(file);
  return 0;
}
void* napi_register_module_v1(void* env, void* exports) {
  void* function;
  napi_create_function(env, "tell", 4, tell, 0, &function);
  napi_set_named_property(env, exports, "tell", function);
  return exports;
}`;

test.runIf(process.platform === 'linux').each([
  ['through its exports', 'const tell = (text) => addon.tell(text);', { verdict: 'clean' }],
  [
    'from a variable, which nothing can stand in for,',
    'const { tell } = addon;',
    { verdict: 'inconclusive', reason: expect.stringMatching(/a call of the addon tell\.node.*--unsafe-experiments/) },
  ],
])('an addon that is called %s hears no lie', async (_, call, expected) => {
  const outlet = `import { createRequire } from 'node:module';
    const addon = createRequire(import.meta.url)('./tell.node'); ${call}`;
  const prepare = (cwd) => execFileSync('cc', ['-shared', '-fPIC', '-o', 'tell.node', 'tell.c'], { cwd });
  const { cwd, result } = await scanLedger(outlet, { files: { 'tell.c': ADDON }, prepare });
  expect(result).toMatchObject(expected);
  expectOnlyTruth(read(cwd, 'told'));
});

test.each([
  ['the flag', { args: [...FLAGS, '--unsafe-experiments'] }],
  ...inMatrix(['the config', { files: { 'leakhound.config.json': '{ "unsafeExperiments": true }' } }]),
])('with %s, experiments are not sealed, and a warning says so', async (_, options) => {
  const { cwd, result, stderr } = await scanLedger(APPEND, options);
  expectBothBounds(result);
  expect(stderr).toContain('Unsafe experiments are on.');
  expect(read(cwd, 'told')).toContain('swept');
});
