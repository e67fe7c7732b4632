import os from 'node:os';
import { expect, test } from 'vitest';
import { root, runCli, tempProject } from '../support/cli.js';
import { resultsOf } from './programs.js';

const ENV_FILE = {
  'app.env': 'GREETING=hello\nNODE_OPTIONS="--require ./init.cjs --max-old-space-size=300"\n',
  'init.cjs': "globalThis.ready = true; console.error('init');",
  'app.cjs': `const megabytes = require('node:v8').getHeapStatistics().heap_size_limit / 2 ** 20;
    console.error(JSON.stringify([globalThis.ready, megabytes < 600, process.env.GREETING, process.argv.slice(2)]));
    setTimeout(() => { process.exitCode = 7; }, 200);`,
};

test.each([
  ['are used', {}, 'init\n[true,true,"hello",["a b"]]\n'],
  ["give way to the environment's, as in Node", { NODE_OPTIONS: '--no-warnings' }, '[null,false,"hello",["a b"]]\n'],
])('the NODE_OPTIONS of an --env-file %s', async (_, env, printed) => {
  const args = ['run', '-q', '-f', 'json', '--', 'node', '--env-file', 'app.env', 'app.cjs', 'a b'];
  const outcome = await runCli(args, { cwd: tempProject(ENV_FILE), env });
  expect(outcome.stderr).toBe(printed);
  expect(resultsOf(outcome)).toMatchObject([{ name: 'app.cjs', reason: 'The program exited with code 7.' }]);
});

const has = (flag) => process.allowedNodeEnvironmentFlags.has(flag);
const PERMISSION = has('--permission') ? '--permission' : '--experimental-permission';
const DAEMON = {
  'app.cjs': 'const kept = []; setInterval(() => kept.push({}), 1);',
  'package.json': JSON.stringify({ scripts: { start: `node ${PERMISSION} --allow-fs-read=. app.cjs` } }),
};

test.each([[['node', PERMISSION, '--allow-fs-read=.', 'app.cjs']], [['npm', 'start']]])(
  '%j is not started, and the error says what the permission model has to allow',
  async (command) => {
    const { code, stderr } = await runCli(['run', '--', ...command], { cwd: tempProject(DAEMON) });
    const flags = `--allow-fs-read=${root} --allow-fs-read=${os.tmpdir()} --allow-fs-write=${os.tmpdir()}`;
    expect(stderr).toContain(has('--allow-inspector') ? flags : 'this version has no --allow-inspector');
    expect(code).toBe(2);
  },
);

test.runIf(has('--allow-inspector'))('with the flags that it names, a program is measured', async () => {
  const cwd = tempProject({ ...DAEMON, 'start.sh': `exec node ${PERMISSION} --allow-fs-read=. "$@" app.cjs` });
  // Behind a shell script, it is the preload that names them, and the program runs on.
  const hidden = await runCli(['run', '--duration', '1s', '--', 'sh', 'start.sh'], { cwd });
  const [, flags] = /to be measured: (.*)/.exec(hidden.stderr);
  expect(hidden.stderr).not.toContain('ERR_ACCESS_DENIED');
  const args = ['run', '--duration', '2s', '-f', 'json', '--', 'sh', 'start.sh', ...flags.split(' ')];
  expect(resultsOf(await runCli(args, { cwd }))).toMatchObject([{ verdict: 'leaking' }]);
});
