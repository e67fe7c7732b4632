import { describe, expect, onTestFinished, test } from 'vitest';
import { startNode, tempProject } from '../support/cli.js';

const PRELUDE = `
import { fork } from 'node:child_process'; import cluster from 'node:cluster'; import { once } from 'node:events';
import fs from 'node:fs'; import { createRequire } from 'node:module'; import { Worker } from 'node:worker_threads';
import { setTimeout as sleep } from 'node:timers/promises';
import { onShutdown, onSignal, setShutdownDeadline, shutdownSignal, shuttingDown, supervise } from 'leakhound/lifecycle';
const say = (text) => fs.writeSync(1, text + '\\n');
const stay = () => setInterval(() => {}, 1e3);
const never = () => new Promise(() => {});
`;

function start(main, others = {}) {
  const files = Object.entries({ 'main.js': main, ...others }).map(([name, source]) => [name, PRELUDE + source]);
  const { child, done, printed } = startNode(['main.js'], { cwd: tempProject(Object.fromEntries(files)) });
  onTestFinished(() => void child.kill('SIGKILL'));
  const ended = done.then((result) => ({ ...result, lines: result.stdout.trim().split('\n') }));
  const signalAfter = (pattern, signal) => printed(pattern).then(() => child.kill(signal));
  return { ended, printed, signalAfter };
}

const HANDLERS = `
  onShutdown(() => say('final'), { final: true });
  onShutdown(({ cause }) => say('oldest ' + cause));
  onShutdown(async () => { say('newest begins'); await sleep(10); say('newest ends'); });`;

describe('onShutdown', () => {
  test.each([
    ['a normal end', 'process.exitCode = 7', 'end', 7, /^$/],
    ['SIGINT', "stay(); process.kill(process.pid, 'SIGINT')", 'signal', 130, /^$/],
    ['SIGTERM', "stay(); process.kill(process.pid, 'SIGTERM')", 'signal', 143, /^$/],
    ['SIGHUP', "stay(); process.kill(process.pid, 'SIGHUP')", 'signal', 129, /^$/],
    ['an exception', "stay(); setTimeout(() => { throw new Error('boom'); })", 'error', 1, /Error: boom\n +at /],
    ['an exception at the top level', "throw new Error('boom')", 'error', 1, /Error: boom/],
    ['a rejection', "stay(); Promise.reject(new Error('boom'))", 'error', 1, /Error: boom\n +at /],
  ])('runs the handlers in order on %s', async (_, ending, cause, code, stderr) => {
    const result = await start(`${HANDLERS} ${ending}`).ended;
    expect(result.lines).toEqual(['newest begins', 'newest ends', `oldest ${cause}`, 'final']);
    expect(result.code).toBe(code);
    expect(result.stderr).toMatch(stderr);
  });

  test('runs the synchronous part on process.exit', async () => {
    const result = await start(`${HANDLERS} process.exit(5)`).ended;
    expect(result).toMatchObject({ code: 5, lines: ['newest begins', 'oldest exit', 'final'] });
  });

  test('goes on past a handler that throws or hangs, and keeps the exit code', async () => {
    const result = await start(`
      stay(); setShutdownDeadline(1000); onShutdown(() => say('reached'));
      onShutdown(never, { key: 'pool' }); onShutdown(never, { timeoutMs: 20 });
      onShutdown(function flush() { throw new Error('disk full'); });
      process.kill(process.pid, 'SIGTERM');`).ended;
    expect(result).toMatchObject({ code: 143, lines: ['reached'] });
    expect(result.stderr).toMatch(/flush failed: Error: disk full.*never did not finish within 20 ms.*pool did not/s);
  });

  test('runs early, cancels, and shares keys and listeners between the two copies of the package', async () => {
    const result = await start(`
      const other = createRequire(import.meta.url)('leakhound/lifecycle');
      const replaced = onShutdown(() => say('replaced'), { key: 'db' });
      other.onShutdown(() => say('db'), { key: 'db' }); replaced.cancel();
      onShutdown(() => say('cancelled')).cancel();
      const early = onShutdown(({ cause }) => say(cause)); await early.run(); await early.run();
      other.onSignal('SIGTERM', () => {});
      say(process.listenerCount('SIGTERM') + ' ' + (other.shutdownSignal === shutdownSignal));`).ended;
    expect(result).toMatchObject({ code: 0, lines: ['early', '1 true', 'db'] });
  });

  test('leaves an error to a listener of the program', async () => {
    const result = await start(`
      onShutdown(({ cause }) => say(cause)); process.on('uncaughtException', () => say('handled'));
      Promise.reject(new Error('boom'));`).ended;
    expect(result).toMatchObject({ code: 0, stderr: '', lines: ['handled', 'end'] });
  });

  test('leaves SIGHUP to onSignal, and does not cut short work that beforeExit began', async () => {
    const result = await start(`
      setShutdownDeadline(20); onShutdown(({ cause }) => say(cause));
      const timer = stay(); onSignal('SIGHUP', () => { say('reloaded'); clearInterval(timer); });
      process.once('beforeExit', () => sleep(100).then(() => say('more work')));
      process.kill(process.pid, 'SIGHUP');`).ended;
    expect(result).toMatchObject({ code: 0, lines: ['reloaded', 'end', 'more work'] });
  });

  test('exits at once on a second signal', async () => {
    const run = start(`stay(); onShutdown(() => (say('stuck'), never()), { timeoutMs: Infinity }); say('ready');`);
    await run.signalAfter(/ready/, 'SIGTERM');
    await run.signalAfter(/stuck/, 'SIGTERM');
    expect((await run.ended).code).toBe(143);
  });

  test('binds nothing on import, and nothing once the last handler has gone', async () => {
    const run = start(`
      const bound = () => ['SIGINT', 'SIGTERM', 'SIGHUP', 'beforeExit', 'uncaughtException'].flatMap((name) => process.listeners(name));
      const atImport = bound().length; onShutdown(() => {}).cancel(); stay();
      const handle = onSignal(['SIGTERM', 'SIGUSR2'], (signal) => { handle.cancel(); say(signal + ' ' + (bound().length - atImport)); });
      say('ready ' + ['SIGINT', 'SIGHUP', 'beforeExit', 'uncaughtException'].map((name) => process.listenerCount(name)));`);
    await run.signalAfter(/ready/, 'SIGUSR2');
    await run.signalAfter(/SIGUSR2/, 'SIGTERM');
    expect(await run.ended).toMatchObject({ signal: 'SIGTERM', lines: ['ready 0,0,0,0', 'SIGUSR2 0'] });
  });

  test('names bad arguments', async () => {
    const { lines } = await start(`
      for (const call of [() => onSignal('SIGKILL', say), () => onSignal('TERM', say), () => onShutdown(say, { timeoutMs: -1 }), () => supervise(42)])
        try { call(); } catch (error) { say(error.message); }`).ended;
    expect(lines.join('\n')).toMatch(
      /SIGKILL cannot be caught.*TERM is not a signal.*timeoutMs must.*supervise takes/s,
    );
  });
});

describe("a worker's loop", () => {
  const job = "say('job'); process.kill(process.pid, 'SIGTERM'); await sleep(50); say('done');";

  test('finishes its job before the handlers run, and what follows it before the exit', async () => {
    const result = await start(`
      const timer = stay(); onShutdown(() => { say('closed'); clearInterval(timer); });
      while (!shuttingDown()) { ${job} }
      await sleep(20); say('after');`).ended;
    expect(result).toMatchObject({ code: 143, lines: ['job', 'done', 'closed', 'after'] });
  });

  test.each(['shuttingDown()', 'shutdownSignal.aborted'])('needs no handler to check %s', async (check) => {
    const result = await start(`while (!${check}) { ${job} }`).ended;
    expect(result).toMatchObject({ code: 143, lines: ['job', 'done'] });
  });

  test('is told of a signal that the program also listens for', async () => {
    const result = await start(`process.on('SIGTERM', () => {}); while (!shuttingDown()) { ${job} }`).ended;
    expect(result).toMatchObject({ code: 143, lines: ['job', 'done'] });
  });

  test('loses no job to SIGTERM in the queue-worker fixture', async () => {
    const { child, printed, done } = startNode(['--import', 'tsx', 'fixtures/queue-worker/worker.ts']);
    await printed(/started 1/);
    child.kill('SIGTERM');
    const { code, stdout } = await done;
    expect(stdout).toMatch(/^(started (\d+)\nfinished \2\n)+disconnected with 0 jobs unacknowledged\n$/);
    expect(code).toBe(143);
  });

  test('is woken by the signal, and cut off at the deadline', async () => {
    const run = start(`
      stay(); setShutdownDeadline(200);
      const waiting = sleep(1e6, 0, { signal: shutdownSignal }); say('ready');
      await waiting.catch((error) => say(error.name));`);
    await run.signalAfter(/ready/, 'SIGINT');
    expect(await run.ended).toMatchObject({ code: 130, lines: ['ready', 'AbortError'] });
  });
});

describe('supervise', () => {
  const children = {
    'polite.js': `stay(); onShutdown(async ({ signal }) => { await sleep(20); say('child got ' + signal); }); say('pid ' + process.pid);`,
    'deaf.js': `stay(); process.on('SIGTERM', () => say('ignored')); say('pid ' + process.pid);`,
  };
  const parent = "onShutdown(() => say('parent'));";
  // The child shares the parent's stdout, so `ended` also waits for an orphan.
  const exists = (pid) => expect(() => process.kill(Number(pid), 0));

  test.each([
    ['a child process', "supervise(fork('polite.js'))"],
    ['a cluster worker', "cluster.setupPrimary({ exec: 'polite.js' }); supervise(cluster.fork())"],
    ['a thread', "supervise(new Worker('./polite.js'))"],
  ])('stops %s and waits for it', async (_, source) => {
    const run = start(`${source}; ${parent}`, children);
    const [, pid] = await run.printed(/pid (\d+)/);
    await run.signalAfter(/pid/, 'SIGHUP');
    expect(await run.ended).toMatchObject({ code: 129, lines: [`pid ${pid}`, 'child got SIGTERM', 'parent'] });
    exists(pid).toThrow('ESRCH');
  });

  test.each([
    ['when its time is up', 100],
    ['on a second signal', Number.POSITIVE_INFINITY],
  ])('kills a child %s', async (_, timeoutMs) => {
    const run = start(`supervise(fork('deaf.js'), { timeoutMs: ${timeoutMs} }); ${parent}`, children);
    const [, pid] = await run.printed(/pid (\d+)/);
    await run.signalAfter(/pid/, 'SIGTERM');
    if (timeoutMs > 100) await run.signalAfter(/ignored/, 'SIGTERM');
    expect((await run.ended).code).toBe(143);
    exists(pid).toThrow('ESRCH');
  });

  test.each([
    ['process.exit', 'process.exit(4)', 4],
    ['a crash', "throw new Error('boom')", 1],
    ['a normal end', 'child.unref(); child.channel.unref()', 0],
  ])('leaves no orphan after %s', async (_, ending, code) => {
    const main = `const child = fork('child.js'); supervise(child, { timeoutMs: 50 }); await once(child, 'message'); ${ending}`;
    const result = await start(main, { 'child.js': `${children['deaf.js']} process.send('up');` }).ended;
    expect(result.code).toBe(code);
  });

  test('ends a thread that does not listen, passes on its error, and forgets children that ended', async () => {
    const result = await start(
      `await supervise(new Worker('for (;;);', { eval: true }), { timeoutMs: Infinity }).stop();
      const failing = new Worker('./failing.js'); supervise(failing);
      failing.on('error', (error) => say(error.message));
      await new Promise((resolve) => failing.on('exit', resolve));
      say(process.listenerCount('SIGTERM'));`,
      { 'failing.js': "onShutdown(async () => { await sleep(5); say('cleaned'); }); throw new Error('boom');" },
    ).ended;
    expect(result).toMatchObject({ code: 0, stderr: '', lines: ['cleaned', 'boom', '0'] });
  });
});
