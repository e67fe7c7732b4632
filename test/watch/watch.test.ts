import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import readline from 'node:readline';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { root, runCli, runNode, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';

const SERVICE = fs.readFileSync(path.join(import.meta.dirname, 'service.mjs'), 'utf8');
const [SETUP, WATCH] = ['setup', 'index'].map((name) => path.join(root, `dist/esm/src/watch/${name}.js`));

/** Starts a program under the watch. `until` resolves to the logged records once they satisfy a condition. */
function start(args, { files = {}, env = {}, cwd = tempProject({ 'service.mjs': SERVICE, ...files }) } = {}) {
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, LEAKHOUND_WATCH_CONFIRM: '4s', ...env } });
  const overdue = setTimeout(() => child.kill('SIGKILL'), 90_000);
  onTestFinished(() => {
    clearTimeout(overdue);
    child.kill('SIGKILL');
  });
  const [records, lines] = [[], readline.createInterface(child.stderr)[Symbol.asyncIterator]()];
  const until = async (isEnough) => {
    while (!isEnough(records)) {
      const { value, done } = await lines.next();
      if (done || !value.startsWith('{'))
        throw new Error(`The program printed ${value} after ${JSON.stringify(records)}`);
      records.push(JSON.parse(value));
    }
    return records;
  };
  return { child, cwd, until };
}

const titled =
  (...titles) =>
  (records) =>
    titles.every((title) => records.some((record) => record.title === title));
const watched = (env, more) => start(['--import', SETUP, 'service.mjs'], { env, ...more });
const lineOf = (text) =>
  new RegExp(`^service\\.mjs:${SERVICE.split('\n').findIndex((line) => line.includes(text)) + 1}:`);

test('leaks are logged with their holders, lines and routes, caches are not, and the report survives a kill', async () => {
  const { child, cwd, until } = watched({ LEAKS: 'map listener overfull', LEAKHOUND_WATCH_OUTPUT: 'out/leaks.json' });
  const records = await until(titled('Session', 'listener onStory', 'string'));
  expect(records.toSorted((a, b) => a.title.localeCompare(b.title))).toMatchObject([
    { holder: expect.stringMatching(/^news .*\._events\.story\[\*\]/), trigger: { request: 'GET /feed/:id' } },
    {
      leakhound: 'leak',
      holder: expect.stringMatching(/^sessions \(service\.mjs:8\)/),
      addedAt: expect.stringMatching(lineOf('sessions.set')),
      trigger: { request: 'GET /users/:id/cart' },
      secondsLeft: expect.any(Number),
    },
    { holder: expect.stringMatching(/^overfull/) },
  ]);
  const file = path.join(cwd, 'out/leaks.json');
  await expect
    .poll(() => JSON.parse(fs.readFileSync(file, 'utf8')).results[0].leaks.length, { timeout: 20_000 })
    .toBe(3);
  child.kill('SIGKILL');
  await once(child, 'exit');
  expect(JSON.stringify(records) + fs.readFileSync(file, 'utf8')).not.toContain('secret');
  expect(await runCli(['merge', file], { cwd })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('held by  sessions'),
  });
});

matrixTest(
  'intervals and descriptors are found, in a worker thread and from a bundle',
  async () => {
    const cwd = tempProject({ 'dist/service.mjs': `import '${SETUP}';\n${SERVICE}` });
    await build({
      entryPoints: [path.join(cwd, 'dist/service.mjs')],
      outfile: path.join(cwd, 'dist/main.cjs'),
      bundle: true,
      platform: 'node',
      sourcemap: true,
      logLevel: 'silent',
    });
    const bundled = start(['dist/main.cjs'], { cwd, env: { LEAKS: 'descriptor' } });
    const files = { 'main.mjs': `new (await import('node:worker_threads')).Worker('./service.mjs');` };
    const threaded = start(['--import', SETUP, 'main.mjs'], { files, env: { LEAKS: 'interval' } });
    expect(await bundled.until(titled('file descriptor'))).toMatchObject([
      { addedAt: expect.stringMatching(/^dist\/service\.mjs:/), holder: 'file descriptor' },
    ]);
    expect(await threaded.until(titled('interval'))).toMatchObject([
      { threadId: 1, addedAt: expect.stringMatching(lineOf("leaks('interval')")) },
    ]);
  },
  120_000,
);

matrixTest(
  "a scan's baseline and the config's ignore rules accept their leaks",
  async () => {
    const holders = [{ fingerprint: 'a', text: 'exports (service.mjs) → .news._events.story[*] → listener onStory' }];
    const leaks = [{ fingerprint: 'b', kind: 'growth', title: 'Reader', holders, foundIn: ['service.mjs'] }];
    const files = {
      'leakhound.baseline.json': JSON.stringify({ baselineVersion: 1, leaks }),
      'leakhound.config.mjs': `export default { ignore: [{ holder: 'overfull', reason: 'known' }] };`,
    };
    const { until } = watched({ LEAKS: 'map listener overfull' }, { files });
    const twice = (records) => records.filter(({ title }) => title === 'Session').length === 2;
    expect((await until(twice)).map(({ title }) => title)).toEqual(['Session', 'Session']);
  },
  120_000,
);

matrixTest(
  'near the limit of the heap, what is known is logged as undecided',
  async () => {
    const args = ['--max-old-space-size=300', '--import', SETUP, 'service.mjs'];
    const { until } = start(args, { env: { LEAKS: 'dictionary', LEAKHOUND_WATCH_CONFIRM: '1h' } });
    expect((await until(({ length }) => length > 0))[0]).toMatchObject({ leakhound: 'undecided', limit: 'heap' });
  },
  120_000,
);

test('a tracked instance that is collected undisposed reaches the callback and the channel', async () => {
  const main = `import { subscribe } from 'node:diagnostics_channel';
    import { track } from '${path.join(root, 'dist/esm/src/index.js')}';
    import { watch } from '${WATCH}';
    const Lease = track(class Lease { close() {} });
    subscribe('leakhound:finding', ({ title }) => console.error(JSON.stringify({ title: 'channel ' + title })));
    watch({ log: false, onFinding({ leak }) { console.error(JSON.stringify(leak)); throw new Error('ignored'); } });
    setInterval(() => { new Lease(); gc(); }, 100);`;
  const { until } = start(['--expose-gc', 'main.mjs'], { files: { 'main.mjs': main } });
  expect(await until(titled('Lease'))).toMatchObject([{ title: 'channel Lease' }, { kind: 'undisposed' }]);
});

test('the watch neither keeps a program alive nor throws into it', async () => {
  const program = `require('./dist/cjs/src/watch/index.js').watch({ confirm: 'soon', output: 3, colour: true }); process.exitCode = 7;`;
  const { code, stderr } = await runNode(['--eval', program]);
  expect([
    code,
    stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).leakhound),
  ]).toEqual([7, Array(3).fill('notice')]);
  expect(await runNode(['--eval', program], { env: { LEAKHOUND_WATCH: 'off' } })).toMatchObject({
    code: 7,
    stderr: '',
  });
});
