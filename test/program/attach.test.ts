import { describe, expect, onTestFinished, test } from 'vitest';
import { parseEndpoint } from '../../src/subjects/inspector/endpoint.js';
import { runCli, startCli, startNode } from '../support/cli.js';
import { inMatrix } from '../support/matrix.js';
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

test.runIf(process.platform === 'linux')('finds descriptors, by ws URL, and leaves the process as it was', async () => {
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
});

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
