import { describe, expect, test } from 'vitest';
import { root, runNode, tempProject } from '../support/cli.js';

const PRELUDE = `
import { AsyncLocalStorage } from 'node:async_hooks'; import cp from 'node:child_process';
import dgram from 'node:dgram'; import { once } from 'node:events'; import fs, { openSync } from 'node:fs';
import fsp from 'node:fs/promises'; import http from 'node:http'; import net from 'node:net';
import tp from 'node:timers/promises'; import tls from 'node:tls'; import { Worker } from 'node:worker_threads';
import { openFilesLimit, watchResources } from '${root}/dist/modules/src/runtime/resources.js';
import { sleep } from '${root}/dist/modules/src/runtime/event-loop.js';
const finish = (value) => { fs.writeSync(1, JSON.stringify(value)); process.exit(); };
const listen = async (server, ...where) => { await once(server.listen(...where), 'listening'); return server; };
`;

const IDLE = `import { parentPort } from 'node:worker_threads'; setInterval(() => {}, 1e3); parentPort?.postMessage('up');`;

async function evaluate(source, flags = []) {
  const cwd = tempProject({ 'main.js': PRELUDE + source, 'data.txt': 'text', 'idle.js': IDLE });
  const { stdout, stderr } = await runNode(['--expose-gc', ...flags, 'main.js'], { cwd });
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

/** Each case opens something in `open`, and returns the way to close it. */
const KINDS = {
  timeout: ['const t = setTimeout(() => {}, 6e4); return () => clearTimeout(t);', ['timeout after 60 s']],
  "unref'd interval": [
    'const t = setInterval(() => {}, 36e5).unref(); return () => clearInterval(t);',
    ['interval every 1 h'],
  ],
  'promised timeout': [
    'const a = new AbortController(); tp.setTimeout(5e3, 0, a).catch(() => {}); return () => a.abort();',
    ['timeout after 5 s'],
  ],
  'HTTP server': [
    "const s = http.createServer().listen(0, '127.0.0.1'); await once(s, 'listening'); return () => s.close();",
    ['server on 127.0.0.1:PORT'],
  ],
  'TCP connection': [
    `const s = net.createServer().listen(0, '127.0.0.1'); await once(s, 'listening');
     const c = net.connect(s.address().port, 'localhost').setTimeout(6e4);
     await Promise.all([once(s, 'connection'), once(c, 'connect')]); return () => { c.destroy(); s.close(); };`,
    ['server on 127.0.0.1:PORT', 'socket accepted on 127.0.0.1:PORT', 'socket → 127.0.0.1:PORT'],
  ],
  'TLS connection': [
    `const psk = Buffer.alloc(16, 1), ciphers = 'PSK+HIGH';
     const s = tls.createServer({ ciphers, pskCallback: () => psk }).listen(0, '127.0.0.1'); await once(s, 'listening');
     const c = tls.connect({ port: s.address().port, host: '127.0.0.1', ciphers, checkServerIdentity() {},
       pskCallback: () => ({ psk, identity: 'test' }) });
     await once(s, 'secureConnection'); return () => { c.end(); s.close(); };`,
    ['TLS socket → 127.0.0.1:PORT', 'server on 127.0.0.1:PORT', 'socket accepted on 127.0.0.1:PORT'],
  ],
  'Unix connection': [
    `const s = net.createServer().listen('app.sock'); const c = net.connect('app.sock'); await once(s, 'connection');
     return () => { c.destroy(); s.close(); };`,
    ['server on app.sock', 'socket accepted on app.sock', 'socket → app.sock'],
  ],
  'UDP socket': [
    "const s = dgram.createSocket('udp4').bind(0, '127.0.0.1'); await once(s, 'listening'); return () => s.close();",
    ['UDP socket on 127.0.0.1:PORT'],
  ],
  openSync: ["const fd = openSync('data.txt'); return () => fs.closeSync(fd);", ['file descriptor → data.txt']],
  'fs.open': [
    "const fd = await new Promise((r) => fs.open('data.txt', (e, fd) => r(fd))); return () => fs.closeSync(fd);",
    ['file descriptor → data.txt'],
  ],
  FileHandle: ["const h = await fsp.open('data.txt'); return () => h.close();", ['file descriptor → data.txt']],
  streams: [
    `const a = fs.createWriteStream('out.txt'), b = new fs.ReadStream('data.txt');
     await Promise.all([once(a, 'open'), once(b, 'open')]); return () => { a.end(); b.destroy(); };`,
    ['file descriptor → data.txt', 'file descriptor → out.txt'],
  ],
  'fs.watch': ["const w = fs.watch('data.txt'); return () => w.close();", ['watcher → data.txt']],
  'fs.watchFile': [
    "fs.watchFile('data.txt', () => {}); return () => fs.unwatchFile('data.txt');",
    ['polling watcher → data.txt'],
  ],
  MessageChannel: ['const c = new MessageChannel(); return () => c.port2.close();', ['message port']],
  BroadcastChannel: ["const c = new BroadcastChannel('news'); return () => c.close();", ['broadcast channel']],
  spawn: ["const c = cp.spawn('sleep', ['100']); return () => c.kill();", ['child process → sleep 100']],
  fork: [
    "const c = cp.fork('idle.js', { execArgv: [], silent: true }); return () => c.kill();",
    ['child process → node idle.js'],
  ],
  Worker: [
    "const w = new Worker('./idle.js'); await once(w, 'message'); return () => w.terminate();",
    ['worker → idle.js'],
  ],
};

describe('watchResources', () => {
  test('describes each kind with its opener, and forgets it once closed', async () => {
    const cases = Object.entries(KINDS).map(
      ([name, [body]]) => `[${JSON.stringify(name)}, async function open() { ${body} }]`,
    );
    const found = await evaluate(`
      const watch = watchResources(), found = {};
      for (const [name, open] of [${cases}]) {
        const close = await open(), listed = watch.list();
        const counted = Object.values(watch.count()).reduce((a, b) => a + b, 0);
        await close();
        for (let i = 0; i < 1000 && watch.list().length > 0; i++) await sleep(5);
        found[name] = {
          descriptions: listed.map((r) => r.description.replace(/:\\d+$/, ':PORT')).sort(),
          withOpener: listed.filter((r) => r.stack.some((frame) => frame.name === 'open' && /main/.test(frame.file))).length,
          counted,
          left: watch.list().map((r) => r.description),
        };
      }
      finish(found);`);
    const expected = Object.entries(KINDS).map(([name, [, descriptions]]) => [
      name,
      { descriptions, withOpener: descriptions.length, counted: descriptions.length, left: [] },
    ]);
    expect(found).toEqual(Object.fromEntries(expected));
  });

  test('still lists a FileHandle that the program dropped, after a collection', async () => {
    const found = await evaluate(`
      const watch = watchResources();
      await fsp.open('data.txt').then(() => {}); await sleep(1); gc(); await sleep(10);
      finish(watch.count());`);
    expect(found).toEqual({ descriptor: 1 });
  });

  test.runIf(process.platform === 'linux')('finds descriptors that were opened in other ways', async () => {
    const found = await evaluate(`
      const early = fs.openSync; early('idle.js');
      const watch = watchResources();
      early('main.js'); const mark = watch.mark(); early('data.txt');
      finish([watch.list(), watch.list(mark)].map((list) => list.map((r) => r.description)).concat(openFilesLimit() > 20));`);
    expect(found).toEqual([
      ['file descriptor → main.js', 'file descriptor → data.txt'],
      ['file descriptor → data.txt'],
      true,
    ]);
  });

  test("leaves out stdio, Node's housekeeping, the loader and leakhound's timers", async () => {
    const found = await evaluate(`
      const watch = watchResources();
      process.stdout; process.stdin; sleep(1e4); AbortSignal.timeout(1e4); structuredClone({});
      fs.writeFileSync('typed.ts', 'export const a: number = 1'); fs.writeFileSync('typed.cts', 'const b: number = ' + Date.now());
      (await import('${root}/node_modules/tsx/dist/esm/api/index.mjs')).register();
      await import('./typed.ts');
      (await import('${root}/node_modules/tsx/dist/cjs/api/index.mjs')).require('./typed.cts', import.meta.url);
      // The loader goes on to write its cache, which keeps a file open for some turns of the event loop.
      const seen = watch.list();
      for (let turn = 0; turn < 500; turn++) { await tp.setImmediate(); seen.push(...watch.list()); }
      finish(seen);`);
    expect(found).toEqual([]);
  });

  test('marks idle keep-alive connections, once however often they are reused', async () => {
    const found = await evaluate(`
      const server = await listen(http.createServer((_, response) => response.end()), 0, '127.0.0.1');
      const url = 'http://127.0.0.1:' + server.address().port, watch = watchResources();
      for (let i = 0; i < 3; i++) {
        await new Promise((done) => http.get(url, (response) => response.resume().on('end', done)));
        await (await fetch(url)).text();
        await sleep(20);
      }
      finish(watch.list().map((r) => (r.pooled ? 'pooled' : r.accepted ? 'accepted' : r.description)).sort());`);
    expect(found).toEqual(['accepted', 'accepted', 'pooled', 'pooled']);
  });

  test('says when a timer fires, and lists a refreshed one once', async () => {
    const [timer, ...others] = await evaluate(`
      const watch = watchResources();
      const fired = await new Promise((done) => { const t = setTimeout(() => done(t), 1); });
      await sleep(5); fired._idleTimeout = 6e4; fired.refresh().unref(); await sleep(50);
      finish(watch.list());`);
    expect(others).toEqual([]);
    expect(timer).toMatchObject({ type: 'timeout', delayMs: 60_000, refed: false });
    expect(timer.firesInMs).toBeLessThan(59_960);
    expect(timer.firesInMs).toBeGreaterThan(30_000);
  });

  test('stamps the owner at the call, across a deferred open, for two watches at once', async () => {
    const found = await evaluate(`
      let owner = 1;
      const watches = [watchResources({ owner: () => owner }), watchResources({ owner: () => owner })];
      const stream = fs.createReadStream('data.txt'); owner = 2;
      const server = net.createServer().listen(0, '127.0.0.1'); owner = 3;
      await Promise.all([once(stream, 'open'), once(server, 'listening')]);
      finish(watches.map((watch) => Object.fromEntries(watch.list().map((r) => [r.type, r.owner]))));`);
    expect(found).toEqual([
      { descriptor: 1, server: 2 },
      { descriptor: 1, server: 2 },
    ]);
  });

  test("takes no stack for a socket's timeout, but sees a bound timer of the user's that is revived", async () => {
    const seen = await evaluate(`
      const timer = setTimeout((() => {}).bind(null), 1).unref();
      await sleep(20);
      let stacks = 0;
      const watch = watchResources({ owner: () => ++stacks });
      new net.Socket().setTimeout(6e4);
      const forSocket = stacks;
      timer.refresh();
      finish([forSocket, watch.list().map(({ type }) => type)]);`);
    expect(seen).toEqual([0, ['timeout']]);
  });

  test("sees the user's timers that are born unref'd", async () => {
    const seen = await evaluate(`
      const watch = watchResources();
      tp.setTimeout(6e4, undefined, { ref: false });
      tp.setInterval(6e4, undefined, { ref: false }).next();
      finish(watch.list().map(({ type }) => type));`);
    expect(seen).toEqual(['timeout', 'interval']);
  });

  test('an entry of nextTick is had without putting a frame under each later callback', async () => {
    const seen = await evaluate(`
      const { takeTick } = await import('${root}/dist/modules/src/runtime/resources/init-hook.js');
      watchResources();
      const tick = takeTick();
      await sleep(1);
      fs.stat('.', () => finish([typeof tick.callback, new Error().stack.includes('callbackTrampoline')]));`);
    expect(seen).toEqual(['function', false]);
  });

  test('keeps nothing alive, and stays small over a million timers in one turn', async () => {
    const { collected, grownBytes } = await evaluate(`
      const watch = watchResources({ sampleStacks: true });
      const refs = await (async () => {
        const payload = {}, stream = fs.createReadStream('data.txt');
        await once(stream, 'open');
        await new Promise((done) => setTimeout(() => done(payload), 1));
        return [new WeakRef(payload), new WeakRef(stream)];
      })();
      await sleep(5); await sleep(5); gc();
      const collected = refs.map((ref) => !ref.deref()), before = process.memoryUsage().heapUsed;
      setTimeout(() => {}, 1e3);
      for (let i = 0; i < 1e6; i++) clearTimeout(setTimeout(() => {}, 1e3));
      gc(); finish({ collected, grownBytes: process.memoryUsage().heapUsed - before });`);
    expect(collected).toEqual([true, true]);
    expect(grownBytes).toBeLessThan(1e6);
  });

  test('shares a sampled stack only among timers of one delay, kind and callback name', async () => {
    const found = await evaluate(`
      const watch = watchResources({ sampleStacks: true });
      function poll() {} function retry() {}
      const openers = {
        first: () => setTimeout(poll, 6e4), later: () => setTimeout(poll, 7e4),
        repeated: () => setInterval(poll, 6e4), named: () => setTimeout(retry, 6e4),
      };
      for (let i = 0; i < 5000; i++) for (const open of Object.values(openers)) open();
      const inTurn = watch.list().length;
      await sleep(1);
      const all = watch.list(), names = Object.keys(openers);
      const callers = all.map(({ stack }) => stack.find(({ file }) => file.endsWith('main.js')).name);
      finish({
        counts: [inTurn, all.length],
        misplaced: callers.filter((name, i) => !name.endsWith(names[i % 4])).length,
        stacks: new Set(all.map(({ stack }) => stack)).size,
      });`);
    expect(found).toMatchObject({ counts: [20_000, 20_000], misplaced: 0 });
    expect(found.stacks).toBeLessThan(10_000);
  });

  test.each(['before', 'after'])('leaves promises alone, and AsyncLocalStorage entered %s it works', async (when) => {
    const found = await evaluate(`
      const storage = new AsyncLocalStorage(), symbols = () => Object.getOwnPropertySymbols(Promise.resolve()).length;
      if (${when === 'before'}) storage.run(0, () => {});
      const before = symbols(); watchResources(); const added = symbols() - before;
      const read = (n) => storage.run(n, async () => { await null; await sleep(n); return storage.getStore(); });
      finish({ added, stores: await Promise.all([read(2), read(1)]) });`);
    expect(found).toEqual({ added: 0, stores: [2, 1] });
  });

  test('sees no fake timers, and puts everything back when stopped', async () => {
    const found = await evaluate(
      `const { mock } = await import('node:test');
      const patched = () => [fs.open, openSync, fsp.open, net.Server.prototype.listen, fs.ReadStream.prototype._construct];
      const originals = patched(), watch = watchResources();
      mock.timers.enable(); setInterval(() => {}, 10);
      const listed = watch.list(); mock.timers.reset(); watch.stop();
      finish({ listed, restored: patched().every((fn, i) => fn === originals[i]) });`,
      ['--no-warnings'],
    );
    expect(found).toEqual({ listed: [], restored: true });
  });
});
