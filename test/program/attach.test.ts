import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseEndpoint } from '../../src/subjects/inspector/endpoint.js';
import { runCli, startCli, startNode, tempProject } from '../support/cli.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { BRIEF_LOAD, expectVerdict, freePort, project, resultsOf, SAMPLES } from './programs.js';

/** Starts a process with its inspector on a loopback port that the system picks. */
async function inspected(args, env = {}) {
  const target = startNode(['--inspect=127.0.0.1:0', ...args], { env });
  onTestFinished(() => void target.child.kill('SIGKILL'));
  const [url, address] = await target.printed(/ws:\/\/([\d.:]+)\/[\w-]{36}/);
  await target.printed(/^listening/m);
  return { ...target, url, address };
}

const IDLE = "setInterval(() => {}, 1e3); process.on('SIGHUP', () => process.exit(5)); console.log('listening');";
const attach = (address, ...flags) => runCli(['attach', address, '-f', 'json', ...flags]);

describe.each(SAMPLES.flatMap((sample) => (sample.unit === 'second' ? sample : inMatrix(sample))))(
  '$file',
  (sample) => {
    test.each(['leaky', 'fixed'])('%s', async (variant) => {
      const PORT = await freePort();
      const target = await inspected([project(sample.file), variant, 'chatty'], { PORT });
      const load = ['--request', `http://127.0.0.1:${PORT}/`, ...BRIEF_LOAD];
      const outcome = await attach(target.address, ...(sample.unit === 'second' ? ['--duration', '2s'] : load));
      expectVerdict(outcome, sample, variant);
      expect(outcome.stderr).toMatch(/has a heap of [\d.]+ MB.*pause it for .*s, and to need [\d.]+ MB more/);
      expect(target.child.exitCode).toBeNull();
    });
  },
);

matrixTest.runIf(process.platform === 'linux')(
  'finds descriptors, by ws URL, and leaves the process as it was',
  async () => {
    const target = await inspected([
      '-e',
      `const state = () => JSON.stringify([Reflect.ownKeys(globalThis).map(String), process.eventNames().map(String)]);
    setInterval(() => fs.openSync('package.json'), 20);
    process.on('SIGHUP', () => { console.log('same', state() === before); process.exit(); });
    console.log('listening');
    const before = state();`,
    ]);
    const [{ leaks }] = resultsOf(await attach(target.url, '--duration', '2s'));
    expect(leaks).toMatchObject([
      { kind: 'resource', holders: [{ text: expect.stringMatching(/descriptor → .*package.json/) }] },
    ]);
    target.child.kill('SIGHUP');
    const { stdout, stderr } = await target.done;
    expect(stdout).toContain('same true');
    expect(stderr).not.toContain('Waiting for the debugger');
  },
);

test.each([
  ['dies', 'SIGKILL', 2, /connection to 127.0.0.1:\d+ was dropped/, null],
  ['exits, which the session must not hold up', 'SIGHUP', 3, /ended before growth could be judged/, 5],
])('a process that %s', async (_, signal, code, reason, ownCode) => {
  const target = await inspected(['-e', IDLE]);
  const { printed, done } = startCli(['attach', target.address]);
  await printed(/has a heap/);
  target.child.kill(signal);
  expect(await done).toMatchObject({ code, stdout: expect.stringMatching(reason) });
  expect((await target.done).code).toBe(ownCode);
});

test('--estimate takes no snapshot, and Ctrl+C disconnects', async () => {
  const target = await inspected(['-e', IDLE]);
  expect(await attach(target.address, '--estimate')).toMatchObject({
    stdout: '',
    stderr: expect.stringMatching(/likely to pause/),
  });
  const { child, printed, done } = startCli(['attach', target.address]);
  await printed(/has a heap/);
  child.kill('SIGINT');
  expect(await done).toMatchObject({ code: 130, stdout: expect.stringContaining('Interrupted') });
  expect(target.child.exitCode).toBeNull();
});

test('says what is wrong with an address', async () => {
  const PORT = await freePort();
  const target = await inspected([project('express.mjs')], { PORT });
  const stale = `ws://${target.address}/stale-id`;
  const [application, outdated] = await Promise.all([attach(`127.0.0.1:${PORT}`), attach(stale)]);
  expect(application).toMatchObject({ code: 2, stderr: expect.stringMatching(/is not a Node inspector/) });
  expect(outdated).toMatchObject({ code: 2, stderr: expect.stringMatching(/changes at each start/) });
  target.child.kill();
  await target.done;
  expect(await attach(target.address)).toMatchObject({ code: 2, stderr: expect.stringMatching(/refused.*--inspect/) });
});

test('reads the forms of an address', () => {
  const hosts = ['9230', ':9230', 'localhost', '[::1]:9230', 'ws://box:1/id'].map((text) => parseEndpoint(text).host);
  expect(hosts).toEqual(['127.0.0.1:9230', '127.0.0.1:9230', 'localhost:9229', '[::1]:9230', 'box:1']);
  for (const text of ['ftp://box', 'a b', 'box:99999'])
    expect(() => parseEndpoint(text)).toThrow(/not an inspector's address/);
});

describe('--watch-writes', () => {
  const DAEMON = `const { set } = Map.prototype;
    const state = () => JSON.stringify([Reflect.ownKeys(globalThis).map(String), process.eventNames().map(String)]);
    class Reading { values = new Array(40).fill(0); }
    const history = new Map();
    let wasWrapped = false;
    setInterval(() => {
      for (let left = 10; left > 0; left--) history.set(history.size, new Reading());
      if (wasWrapped !== (Map.prototype.set !== set)) console.log(wasWrapped ? 'unwrapped' : 'wrapped');
      wasWrapped = Map.prototype.set !== set;
    }, 5);
    process.on('SIGHUP', () => { console.log('same', state() === before && Map.prototype.set === set); process.exit(); });
    console.log('listening');
    const before = state();`;
  const daemon = () =>
    inspected([path.join(tempProject({ 'daemon.cjs': DAEMON.replace(/^ {4}/gm, '') }), 'daemon.cjs')]);

  async function expectAsBefore(target) {
    target.child.kill('SIGHUP');
    expect((await target.done).stdout).toMatch(/^wrapped\nunwrapped\nsame true/m);
  }

  test('names the holder and its line with no snapshot, and leaves the process as it was', async () => {
    const target = await daemon();
    const [result] = resultsOf(await attach(target.address, '--watch-writes', '--no-snapshots', '--duration', '4s'));
    expect(result.leaks, result.reason).toMatchObject([
      { title: 'Reading', holders: [{ text: expect.stringMatching(/^history /) }] },
    ]);
    expect(result.leaks[0].addedAt[0].line).toBe(7);
    await expectAsBefore(target);
  });

  matrixTest('takes the wrappers off when the connection drops', async () => {
    const target = await daemon();
    const { child } = startCli(['attach', target.address, '--watch-writes', '--duration', '8s']);
    await target.printed(/^wrapped/m);
    child.kill('SIGKILL');
    await target.printed(/^unwrapped/m);
    await expectAsBefore(target);
  });
});
