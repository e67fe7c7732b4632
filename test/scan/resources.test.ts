import os from 'node:os';
import { expect } from 'vitest';
import { matrixTest } from '../support/matrix.js';
import { BRIEF, scanSource, testPairs } from '../support/scan.js';

const open = (resourceType, text, made) => ({
  kind: 'resource',
  resourceType,
  made,
  holders: [{ text: expect.stringMatching(text) }],
});

const FEW = ['--warmup', '2', '--iterations', '40'];

testPairs(['interval', 'file-handle'], {
  interval: open('interval', /^interval every 60 s → function.* → this → Session$/, 'setInterval'),
  timeout: { ...open('timeout', /^timeout after 10 min/, 'setTimeout'), hint: expect.stringContaining('10 min') },
  socket: open('socket', /127\.0\.0\.1:\d+/, 'net.connect'),
  server: open('server', /127\.0\.0\.1:\d+/, 'listen'),
  'file-handle': open('descriptor', /^file descriptor → fixtures\/file-handle\//, 'open('),
  descriptor: { ...open('descriptor', /^file descriptor → fixtures\/descriptor\//, 'openSync'), args: [] },
  watcher: open('watcher', /fixtures\/watcher\//, 'fs.watch'),
  'message-port': open('port', /port/, 'new MessageChannel'),
  'child-process': { ...open('child process', /cat/, 'spawn('), args: FEW },
  worker: { ...open('worker', /worker/, 'new Worker'), args: FEW },
  'setup-left-open': { ...open('interval', /^interval every 5 s$/, 'setInterval'), count: 1 },
});

matrixTest(
  "a package's housekeeping timer, and what a module opens as it loads, are not left open by setup",
  async () => {
    const files = {
      'node_modules/store/index.js': 'exports.create = () => ({ sweeper: setInterval(() => {}, 60000).unref() });',
      'clock.mjs': 'setInterval(() => {}, 60000);',
    };
    const source = `import store from 'store';
    export default { async setup() { await import('./clock.mjs'); return store.create(); }, run() {} };`;
    expect((await scanSource(source, BRIEF, { files })).result).toMatchObject({ verdict: 'clean' });
  },
);

matrixTest(
  'threads that leak are not started without end, for the sake of measuring them or of an experiment',
  async () => {
    const source = `import { once } from 'node:events';
    import { Worker } from 'node:worker_threads';
    let started = 0;
    export default {
      async run() {
        started++;
        await once(new Worker("require('node:worker_threads').parentPort.on('message', () => {})", { eval: true }), 'online');
      },
      teardown: () => console.error('started', started),
    };`;
    const { result, stderr } = await scanSource(source, []);
    expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ resourceType: 'worker' }] });
    expect(Number(/started (\d+)/.exec(stderr)[1])).toBeLessThan(3 * Math.max(24, 2 * os.availableParallelism()));
  },
);
