import { constants } from 'node:os';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { root, runNode } from '../support/cli.js';
import { installLibraries, libraries } from './libraries/install.mjs';

// Each program runs with and without a shutdown handler, and must print, end and exit alike.

beforeAll(installLibraries);

const OURS = `require(${JSON.stringify(path.join(root, 'dist/cjs/src/lifecycle/index.js'))}).onShutdown(async () => {
  say('handler began'); await new Promise((done) => setImmediate(done)); say('handler ended'); });`;

const TROUBLES = {
  exception: { event: 'uncaughtException', raise: "throw new Error('boom')" },
  rejection: { event: 'unhandledRejection', raise: "Promise.reject(new Error('boom'))" },
  signal: { event: 'SIGTERM', raise: "process.kill(process.pid, 'SIGTERM')" },
};

const PROGRAMS = {
  'no listener': '',
  on: "process.on(event, () => say('heard'))",
  once: "process.once(event, () => say('heard'))",
  prependOnceListener: "process.prependOnceListener(event, () => say('heard'))",
  'a listener that exits': 'process.on(event, () => process.exit(9))',
  'a listener that defers to others': 'process.on(event, () => process.listenerCount(event) > 1 || process.exit(9))',
  'a listener that raises it again': 'process.once(event, () => setImmediate(raise))',
  'node:domain': "require('node:domain')",
  'a domain that handles errors': "require('node:domain').create().on('error', () => say('heard')).enter()",
  Sentry: `require('@sentry/node').init({
    dsn: 'http://key@127.0.0.1:1/1', transport: () => ({ send: async () => ({}), flush: async () => true }) })`,
  'signal-exit': "require('signal-exit').onExit(() => { say('heard'); })",
  'close-with-grace': "require('close-with-grace')(async () => say('heard'))",
};

/** What each does that ends the process some turns later. The program then waits for that, and does not go on. */
const ENDS_LATER = { Sentry: ['exception'] };

async function outcome(parts) {
  const source = `const say = (text) => require('node:fs').writeSync(1, text + '\\n');\n${parts.join(';\n')}`;
  const { code, signal, stdout, stderr } = await runNode(['-e', source], { cwd: libraries });
  const lines = stdout.split('\n').filter(Boolean);
  const seen = {
    status: code ?? 128 + constants.signals[signal],
    printed: /Error: boom/.test(stderr),
    said: lines.filter((line) => !line.startsWith('handler')),
  };
  return { seen, handler: lines.filter((line) => line.startsWith('handler')) };
}

/** Counted in turns of the event loop, so that a slow machine changes nothing. */
const GO_ON = "let turns = 200; (function turn() { if (turns--) setImmediate(turn); else say('went on'); })()";

describe.each(Object.keys(TROUBLES))('on a %s', (trouble) => {
  const { event, raise } = TROUBLES[trouble];
  test.each(Object.keys(PROGRAMS))('a handler changes nothing beside %s', async (name) => {
    const start = `const event = '${event}'; const raise = () => { ${raise} }`;
    const end = `setImmediate(raise); ${ENDS_LATER[name]?.includes(trouble) ? 'setTimeout(() => {}, 20_000)' : GO_ON}`;
    const [bare, ...ours] = await Promise.all([
      outcome([start, PROGRAMS[name], end]),
      outcome([start, PROGRAMS[name], OURS, end]),
      outcome([start, OURS, PROGRAMS[name], end]),
    ]);
    for (const { seen, handler } of ours) {
      expect(seen).toEqual(bare.seen);
      expect(handler[0]).toBe('handler began');
      if (/^(no listener|node:domain|signal-exit|on|once)$/.test(name)) expect(handler[1]).toBe('handler ended');
    }
  });
});

test.each([
  [
    'a crash that a process.exit(0) follows',
    "setImmediate(() => { setImmediate(process.exit, 0); throw new Error('boom'); })",
    1,
  ],
  ['a crash with an exit code set', "process.exitCode = 5; throw new Error('boom')", 1],
  [
    'a crash after the work ran out',
    "process.once('beforeExit', () => setTimeout(() => { setInterval(() => {}, 9); throw new Error('boom'); }))",
    1,
  ],
  ['a capture callback', "process.setUncaughtExceptionCaptureCallback(() => say('heard')); throw new Error('boom')", 0],
  [
    'an exit listener that throws',
    "process.on('exit', () => { throw new Error('boom'); }); setInterval(() => {}, 9); setImmediate(process.exit, 4)",
    4,
  ],
  [
    'a reload on SIGHUP',
    `process.on('SIGHUP', () => say('reloaded')); process.kill(process.pid, 'SIGHUP'); ${GO_ON}`,
    0,
  ],
])('a handler changes nothing about %s', async (_, program, status) => {
  const [bare, ours] = await Promise.all([outcome([program]), outcome([OURS, program])]);
  expect(ours.seen).toEqual(bare.seen);
  expect(ours.seen.status).toBe(status);
});

test("Scope does what the language's own stacks do, on random programs", async () => {
  const { stdout, stderr } = await runNode([path.join(import.meta.dirname, 'random-programs.mjs'), '500']);
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({ compared: 1000, differing: [] });
});
