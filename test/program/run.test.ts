import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { TickingSubject } from '../../src/subjects/program/by-time/ticking-subject.js';
import { isKnownLauncher } from '../../src/subjects/program/start/launchers.js';
import { root, runCli, startCli, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { BRIEF_LOAD, expectVerdict, freePort, project, resultsOf, SAMPLES } from './programs.js';

const run = (flags, command, options = {}) => runCli(['run', '-f', 'json', ...flags, '--', ...command], options);
const requests = (port) => ['--request', `http://127.0.0.1:${port}/`, ...BRIEF_LOAD];
const inProject = (source, flags = [], options = {}) =>
  run(flags, ['node', 'main.js'], { cwd: tempProject({ 'main.js': source }), ...options });

/** Watches until there is a verdict, however long this machine takes. */
async function untilVerdict(args, options = {}) {
  const { child, printed, done } = startCli(['run', '-f', 'json', '--', 'node', ...args], options);
  await printed(/(clean|leaking|failed) so far/);
  child.kill('SIGINT');
  return done;
}
const watched = (source) => untilVerdict(['main.js'], { cwd: tempProject({ 'main.js': source }) });

describe.each(SAMPLES)('$file', (sample) => {
  test.each(['leaky', 'fixed'])('%s', async (variant) => {
    const PORT = await freePort();
    const flags = sample.unit === 'second' ? ['--duration', '2s'] : requests(PORT);
    const outcome = await run(flags, ['node', project(sample.file), variant, 'chatty'], { env: { PORT } });
    expectVerdict(outcome, sample, variant);
  });
});

describe("a program's own work", () => {
  matrixTest('is not growth when there is more of it under way at each snapshot', async () => {
    const source = `let wanted = 10, active = 0;
      setInterval(() => {
        for (wanted += 0.5; active < wanted; active++) {
          const rows = [{}, {}];
          setTimeout(() => active-- + rows.length, 30);
        }
      }, 10);`;
    expect(resultsOf(await watched(source))).toMatchObject([{ verdict: 'clean' }]);
  });

  matrixTest('is seen to fill a WebAssembly memory that has room to spare', async () => {
    // (module (memory (export "m") 256) (func (export "set") (param i32) (i32.store8 (local.get 0) (i32.const 1))))
    const hex =
      '0061736d0100000001050160017f0003020100050401008002070b02016d02000373657400000a0b010900200041013a00000b';
    const source = `const { set } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from('${hex}', 'hex'))).exports;
      const began = Date.now();
      setInterval(() => set((Date.now() - began) * 100), 5);`;
    expect(resultsOf(await watched(source))).toMatchObject([
      { verdict: 'leaking', leaks: [{ title: 'growing WebAssembly.Memory' }] },
    ]);
  });

  test('is counted in real time in a watch of hours', async () => {
    const subject = new TickingSubject({}, 3_600_000, new AbortController().signal);
    const began = performance.now();
    const ticks = await subject.advance(600);
    expect(ticks * subject.tickMs * 0.95).toBeLessThan(performance.now() - began);
  });

  test('that dries up gives no clean verdict', async () => {
    const subject = new TickingSubject(
      { glance: async () => ({ cpuMs }), capture: async () => {}, settle: async () => {} },
      1000,
      new AbortController().signal,
    );
    let cpuMs = 0;
    const seen = [];
    for (const work of [1e4, 1e4, 0]) {
      await subject.settle();
      await subject.capture('');
      for (let reading = 0; reading < 3; reading++) {
        await subject.advance(22);
        cpuMs += work;
        await subject.vitals();
      }
      seen.push(subject.fellIdle);
    }
    expect(seen).toEqual([false, false, true]);
  });
});

describe('a cache that is still filling when a watch by time ends', () => {
  const daemon = (table) => `class Cache { max = 50_000; next = 0; values = ${table};
      add() { this.values[this.next++ % this.max] = { at: Date.now(), text: 'x'.repeat(2000).toUpperCase() }; } }
    const cache = new Cache();
    setInterval(() => cache.add(), 5);`;

  test('is bounded if its array was made at the length of its limit', async () => {
    const [result] = resultsOf(await inProject(daemon('new Array(50_000).fill(undefined)'), ['--duration', '3s']));
    expect(result, result.reason).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'capacity', entries: 50_000 }] });
  });

  matrixTest('is otherwise undecided, and the report says how long to watch', async () => {
    const [result] = resultsOf(await inProject(daemon('[]'), ['--duration', '3s']));
    expect(result.verdict).toBe('inconclusive');
    expect(result.reason).toMatch(/it has max = 50,000\..* Watch it for about \d+ min, with --duration\.$/);
  });
});

describe('the application among other processes', () => {
  matrixTest('is found behind npm, a build step and tsx, and driven by a scenario', async () => {
    const PORT = await freePort();
    const tsx = path.join(root, 'node_modules/tsx/dist/cli.mjs');
    const cwd = tempProject({
      'package.json': JSON.stringify({
        type: 'module',
        scripts: { prestart: 'node build.js', start: `node ${tsx} server.ts` },
      }),
      'build.js': 'setTimeout(() => {}, 20);',
      'server.ts': `import http from 'node:http';
        interface Unused { padding: string }\nconst seen: object[] = [];
        http.createServer((request, response) => {
          seen.push({ url: request.url });
          response.end();
        }).listen(process.env.PORT, '127.0.0.1');`,
      'load.js': `const kept = [];
        export default {
          setup: async () => (await fetch('http://127.0.0.1:${PORT}/')).url,
          run: async (url) => kept.push(await fetch(url).then((response) => response.arrayBuffer())),
          teardown: () => console.log('torn down'),
        };`,
    });
    const env = { PORT, npm_config_update_notifier: 'false' };
    const outcome = await run(['--drive', 'load.js', ...BRIEF_LOAD], ['npm', 'start'], { cwd, env });
    const results = resultsOf(outcome);
    expect(results).toMatchObject([{ name: 'server.ts', verdict: 'leaking', leaks: [{ perIteration: { count: 1 } }] }]);
    expect(results[0].leaks[0].holders[0].steps[0]).toMatchObject({
      text: 'seen',
      location: { file: 'server.ts', line: 3 },
    });
    expect(outcome.stderr).toContain('torn down');
  });

  matrixTest('is each worker of a cluster', async () => {
    const PORT = await freePort();
    const source = `import cluster from 'node:cluster'; import http from 'node:http';
      const seen = [];
      if (cluster.isPrimary) for (const _ of [1, 2]) cluster.fork();
      else http.createServer((request, response) => {
        if (cluster.worker.id === 2) seen.push({ url: request.url });
        response.end();
      }).listen(${PORT}, '127.0.0.1');`;
    const results = resultsOf(await inProject(source, requests(PORT)));
    expect(results.map(({ name, verdict }) => `${name} ${verdict}`)).toEqual([
      'main.js (primary) clean',
      'main.js (worker 1) clean',
      'main.js (worker 2) leaking',
    ]);
    expect(results[2].leaks).toMatchObject([{ perIteration: { count: 1 } }]);
  });

  test("is not a package's script that only starts it", async () => {
    const cwd = tempProject({
      'node_modules/starter/cli.cjs': "require('child_process').spawnSync('node', ['main.js'], { stdio: 'inherit' });",
      'main.js': 'setTimeout(() => {}, 20);',
    });
    const results = resultsOf(await run([], ['node', 'node_modules/starter/cli.cjs'], { cwd }));
    expect(results.map(({ name }) => name)).toEqual(['main.js']);
  });

  test.each([
    ['/usr/lib/node_modules/npm/bin/npm-cli.js', true],
    ['C:\\app\\node_modules\\tsx\\dist\\cli.mjs', true],
    ['/app/.yarn/releases/yarn-4.5.0.cjs', true],
    ['/app/node_modules/ts-node/dist/bin.js', false],
    ['/home/pnpm/global/node_modules/pnpm/node_modules/my-server/main.js', false],
  ])('%s is a launcher: %s', (script, expected) => {
    expect(isKnownLauncher(script)).toBe(expected);
  });
});

describe('a program that ends', () => {
  test('gets its arguments, stdin and NODE_OPTIONS, and is inconclusive when too short', async () => {
    const source = `import fs from 'node:fs';
      console.log(JSON.stringify([process.argv.slice(2), fs.readFileSync(0, 'utf8'), process.title]));`;
    const outcome = await run([], ['node', 'main.js', '--format', 'a b', '010'], {
      cwd: tempProject({ 'main.js': source }),
      env: { NODE_OPTIONS: '--title=mine' },
      input: 'typed',
    });
    expect(outcome.stderr).toContain('[["--format","a b","010"],"typed","mine"]');
    expect(resultsOf(outcome)).toMatchObject([
      { verdict: 'inconclusive', reason: expect.stringMatching(/ended after/) },
    ]);
    expect(outcome.code).toBe(3);
  });

  test('has its undisposed instances and piled resources reported', async () => {
    const outcome = await inProject(`import fs from 'node:fs'; import { track } from 'leakhound';
      const Job = track(class Job { dispose() {} });
      const jobs = [new Job(), new Job()], last = new Job();
      globalThis.queue = jobs;
      process.on('exit', () => last.dispose());
      for (let i = 0; i < 2000; i++) fs.closeSync(fs.openSync('.')); fs.openSync('package.json');
      for (let i = 0; i < 3; i++) fs.openSync('main.js');`);
    const [{ verdict, leaks, notes }] = resultsOf(outcome);
    expect([verdict, outcome.code]).toEqual(['leaking', 1]);
    expect(leaks).toMatchObject([
      {
        kind: 'undisposed',
        title: 'Job',
        count: 2,
        holders: expect.arrayContaining([expect.objectContaining({ text: expect.stringContaining('queue') })]),
      },
      { kind: 'resource', count: 3, createdAt: [{ file: 'main.js', line: 7 }] },
    ]);
    expect(notes).toEqual(['Open at the exit: file descriptor → package.json.']);
  });

  test.each([
    ['process.exit(7)', 'exited with code 7'],
    ["setTimeout(() => { throw new Error('boom'); }, 50)", 'exited with code 1'],
    ["process.kill(process.pid, 'SIGKILL')", 'was killed by SIGKILL'],
  ])('with %s has failed', async (source, reason) => {
    const outcome = await inProject(source);
    expect(resultsOf(outcome)).toMatchObject([
      { name: 'main.js', verdict: 'failed', reason: `The program ${reason}.` },
    ]);
    expect(outcome.code).toBe(2);
  });

  test('at the heap limit leaves one snapshot, which is explained', async () => {
    const cwd = tempProject({
      'main.js': 'const rows = []; setImmediate(() => { for (;;) rows.push(new Array(1000).fill(0.5)); });',
    });
    const outcome = await run([], ['node', '--max-old-space-size=24', 'main.js'], { cwd });
    const [{ reason, leaks, notes }] = resultsOf(outcome);
    const kept = fs.readdirSync(cwd).filter((file) => file.endsWith('.heapsnapshot'));
    expect([outcome.code, kept.length]).toEqual([2, 1]);
    expect(reason).toContain('ran out of memory');
    expect(leaks[0].holders[0].text).toMatch(/^rows/);
    expect(notes.join()).toContain(`leakhound analyze ${kept[0]}`);
  });
});

describe('signals', () => {
  const DAEMON = `import fs from 'node:fs';
    const history = [];
    setInterval(() => history.push({ at: new Date() }), 5);
    process.on('SIGHUP', () => console.log('reloaded'));
    process.on('SIGINT', () => { console.log('own shutdown'); process.exit(0); });
    const sockets = process.report.getReport().libuv.filter(({ type }) => type === 'tcp' || type === 'udp');
    setTimeout(() => console.log('pid', process.pid, 'ports', sockets.length, (process.getBuiltinModule('inspector')).url()), 100);`;

  matrixTest('pass through, SIGUSR2 writes a snapshot, and Ctrl+C gives the report', async () => {
    const [cwd, TMPDIR] = [tempProject({ 'main.js': DAEMON }), tempProject()];
    const { child, printed, done } = startCli(['run', '-v', '-f', 'json', '--', 'node', 'main.js'], {
      cwd,
      env: { TMPDIR },
    });
    const [, pid] = await printed(/pid (\d+) ports 0 undefined/);
    child.kill('SIGHUP');
    await printed(/reloaded/);
    child.kill('SIGUSR2');
    const [, file] = await printed(/Wrote (.*heapdump-\d+\.\d{6}\.heapsnapshot)/);
    expect([path.dirname(file), fs.statSync(file).mode & 0o777]).toEqual([cwd, 0o600]);
    await printed(/analysing/);
    child.kill('SIGINT');
    const outcome = await done;
    expect(resultsOf(outcome)).toMatchObject([{ verdict: 'leaking', unit: 'second' }]);
    expect([outcome.code, outcome.stderr]).toEqual([130, expect.stringContaining('own shutdown')]);
    expect(() => process.kill(Number(pid), 0)).toThrow('ESRCH');
    expect(fs.readdirSync(TMPDIR).filter((name) => name.startsWith('leakhound'))).toEqual([]);
  });

  test('leave no program behind when leakhound is killed outright', async () => {
    const { child, printed, done } = startCli(['run', '--', 'node', 'main.js'], {
      cwd: tempProject({ 'main.js': DAEMON }),
    });
    await printed(/pid \d+/);
    child.kill('SIGKILL');
    // The program shares the stderr pipe, which closes only when it has gone too.
    expect((await done).signal).toBe('SIGKILL');
  });
});

describe('what cannot be measured is exit 2', () => {
  test.each([
    [[], [], /Give the command after --/],
    [[], ['no-such-server.js'], /Cannot start no-such-server.js.*node no-such-server.js/],
    [[], ['true'], /No Node process/],
    [['--request', 'localhost:3000'], ['node'], /--request takes a URL/],
    [['--iterations', '50'], ['node'], /--iterations.*needs --request/],
  ])('%j -- %j', async (flags, command, message) => {
    const { code, stdout, stderr } = await run(flags, command);
    expect([code, stdout + stderr]).toEqual([2, expect.stringMatching(message)]);
  });

  test('a server that never comes up', async () => {
    const flags = [...requests(await freePort()), '--timeout', '300ms'];
    const outcome = await inProject('setInterval(() => {}, 1e3)', flags);
    expect(resultsOf(outcome)).toMatchObject([
      { verdict: 'failed', reason: expect.stringMatching(/Nothing answered at/) },
    ]);
  });

  test('a URL that another server answers', async () => {
    const port = await freePort();
    const seen = [];
    const other = http.createServer(async (request, response) => {
      seen.push([request.method, request.url, request.headers['x-user'], String(await request.toArray())].join(' '));
      response.end();
    });
    other.listen(port, '127.0.0.1');
    onTestFinished(() => void other.close());
    const flags = ['--request', `http://127.0.0.1:${port}/{i}`, '--header', 'X-User: u{i}', '--body', '{"n":{i}}'];
    const outcome = await inProject('setInterval(() => {}, 1e3)', [...flags, ...BRIEF_LOAD]);
    expect(resultsOf(outcome)).toMatchObject([
      { verdict: 'failed', reason: expect.stringMatching(/accepted no connection/) },
    ]);
    expect(seen[0]).toBe('POST /0 u0 {"n":0}');
  });
});
