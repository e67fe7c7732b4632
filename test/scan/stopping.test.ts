import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test, vi } from 'vitest';
import { bin, startCli, tempProject } from '../support/cli.js';

/** Starts a scan, and resolves once it is past its first snapshot and doing `then` in each iteration. */
async function underWay(then, teardown = "console.log('torn down');") {
  const cwd = tempProject({
    'tmp/.keep': '',
    'a.scenario.mjs': `import { spawn } from 'node:child_process';
      import { existsSync } from 'node:fs';
      import { setTimeout } from 'node:timers/promises';
      export default {
        setup: () => spawn('sleep', ['600'], { stdio: 'ignore' }),
        async run(helper, i) { if (i < 5) return; console.log('pids', process.pid, helper.pid); ${then} },
        async teardown(helper) { helper.kill(); ${teardown} },
      };`,
  });
  const tmp = path.join(cwd, 'tmp');
  const scan = startCli(['scan', '--warmup', '2', '--format', 'json'], { cwd, env: { TMPDIR: tmp } });
  const pids = (await scan.printed(/pids (\d+) (\d+)/)).slice(1).map(Number);
  const nothingLeft = () =>
    vi.waitFor(() => {
      expect(pids.filter(isRunning)).toEqual([]);
      expect(fs.readdirSync(tmp)).toEqual(['.keep']);
    }, 20_000);
  return { ...scan, cwd, nothingLeft };
}

function isRunning(pid) {
  const state = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).stdout.trim();
  return state !== '' && !state.startsWith('Z');
}

test.each([
  ['SIGINT', 130],
  ['SIGTERM', 143],
])('%s finishes the iteration, runs the teardown and prints what is known', async (signal, exitCode) => {
  const scan = await underWay("do await setTimeout(50); while (!existsSync('go')); console.log('finished');");
  scan.child.kill(signal);
  await scan.printed(/Stopping/);
  fs.writeFileSync(path.join(scan.cwd, 'go'), '');
  const { code, stdout, stderr } = await scan.done;
  expect(stderr).toMatch(/finished\ntorn down\n$/);
  expect(JSON.parse(stdout).results).toMatchObject([
    { verdict: 'inconclusive', reason: expect.stringContaining('Interrupted') },
  ]);
  expect(code).toBe(exitCode);
  await scan.nothingLeft();
});

test('a second signal ends a scenario that spins', async () => {
  const scan = await underWay('for (;;);');
  scan.child.kill('SIGTERM');
  await scan.printed(/second signal/);
  scan.child.kill('SIGINT');
  expect((await scan.done).code).toBe(130);
  await scan.nothingLeft();
});

test('nothing is left when the scan is killed outright', async () => {
  const scan = await underWay('for (;;);');
  scan.child.kill('SIGKILL');
  expect((await scan.done).signal).toBe('SIGKILL');
  await scan.nothingLeft();
});

test('a snapshot that does not fit is a clear failure', () => {
  const cwd = tempProject({ 'a.scenario.mjs': 'export default () => {};' });
  // A limit on the size of files fails a write in the middle, as a full disk does.
  const script = 'trap "" XFSZ; ulimit -f 200; exec "$0" "$1" scan --iterations 100';
  const { status, stdout } = spawnSync('sh', ['-c', script, process.execPath, bin], { cwd, encoding: 'utf8' });
  expect(stdout).toMatch(/Cannot write a snapshot in .*the disk is full/);
  expect(status).toBe(2);
});

test('the process that was started ahead is gone after a bad flag', async () => {
  const cwd = tempProject({ 'tmp/.keep': '' });
  const tmp = path.join(cwd, 'tmp');
  const { code } = await startCli(['scan', '--iterations', 'many'], { cwd, env: { TMPDIR: tmp } }).done;
  expect([code, fs.readdirSync(tmp)]).toEqual([2, ['.keep']]);
});

test('what that process prints before it has a scenario is passed on', async () => {
  const cwd = tempProject({
    'a.scenario.mjs': 'throw new Error("no need to run");',
    'early.cjs': `const fs = require('node:fs');
      if (/child/.test(process.argv[1])) fs.writeSync(1, 'preloaded\\n'), fs.writeFileSync('printed', '');`,
    'leakhound.config.mjs': `import fs from 'node:fs';
      while (!fs.existsSync('printed')) await new Promise((resolve) => setTimeout(resolve, 20));
      export default {};`,
  });
  const { stderr } = await startCli(['scan'], { cwd, env: { NODE_OPTIONS: '--require ./early.cjs' } }).done;
  expect(stderr).toContain('preloaded');
});
