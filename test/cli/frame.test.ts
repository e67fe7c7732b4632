import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { clean, report, result } from '../report/sample.js';
import { bin, root, runCli, runNode, startCli, tempProject } from '../support/cli.js';

const project = (of = report(), files = {}) => tempProject({ 'r.json': JSON.stringify(of), ...files });
const merge = (args, cwd = project(), env = {}) => runCli(['merge', 'r.json', ...args], { cwd, env });
const large = () => report(Array(2000).fill(result()));
const ESCAPE = '\u001b';

test('--version and --help print to stdout', async () => {
  const { version } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
  expect(await runCli(['--version'])).toMatchObject({ code: 0, stdout: `${version}\n` });
  expect(await runCli(['--help'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/Examples:.*leakhound merge/s),
  });
});

test.each([
  [[], 'Name a command'],
  [['mrege'], 'Did you mean "merge"?'],
  [['merge', 'r.json', '--fromat', 'json'], 'Unknown flag --fromat. Did you mean --format?'],
  [['merge', 'r.json', '--', '-q'], 'takes nothing after "--"'],
  [['run', 'node', 'server.js'], 'Put "--" before the program'],
  [['merge', 'r.json', '--format', 'xml'], '--format must be one of'],
  [['merge', 'r.json', '--budget', 'lots'], '--budget must be a size'],
  [['merge', 'absent.json', '-o', 'leaks.hmtl'], 'Did you mean ".html"?'],
  [['merge', 'absent.json', '-o', 'r.json/leaks.xml'], 'part of the path is a file'],
  [['merge', 'r.json', '-o', 'leakhound.baseline.json'], 'Give the report another name'],
])('%j is exit 2 with its cause', async (args, message) => {
  expect(await runCli(args, { cwd: project() })).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

test.each([
  [['clean'], 0],
  [['clean', 'inconclusive'], 3],
  [['inconclusive', 'leaking'], 1],
  [['leaking', 'failed'], 2],
])('%j exits with %i', async (verdicts, code) => {
  expect((await merge([], project(report(verdicts.map((verdict) => clean({ verdict })))))).code).toBe(code);
});

test('--output writes each file whole, through a link, and the last --format wins', async () => {
  const cwd = project(report(), { 'real.json': 'old' });
  fs.symlinkSync('real.json', path.join(cwd, 'link.json'));
  const { stdout } = await merge(
    ['-f', 'text', '-f', 'json', '-o', 'link.json', '-o', 'a/b.sarif', '-o', 'a/b.txt'],
    cwd,
    { FORCE_COLOR: '1' },
  );
  const read = (file) => fs.readFileSync(path.join(cwd, file), 'utf8');
  expect(read('real.json')).toBe(stdout);
  expect(JSON.parse(read('a/b.sarif')).version).toBe('2.1.0');
  expect(read('a/b.txt')).toMatch(/^✖ checkout/);
  expect(fs.readdirSync(path.join(cwd, 'a'))).toEqual(['b.sarif', 'b.txt']);
});

test('a large report is not cut off in a pipe', async () => {
  expect(JSON.parse((await merge(['-f', 'json'], project(large()))).stdout).results).toHaveLength(2000);
});

test('a reader that leaves changes neither the exit code nor the files', async () => {
  const cwd = project(large());
  const { child, done } = startCli(['merge', 'r.json', '-q', '-o', 'leaks.md'], { cwd });
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await done).toMatchObject({ code: 1, stderr: '' });
  expect(fs.existsSync(path.join(cwd, 'leaks.md'))).toBe(true);
});

test.each([
  ['a throw', 'throw new TypeError("boom")'],
  ['an uncaught error', 'setImmediate(() => { throw new TypeError("boom"); })'],
  ['an unhandled rejection', 'Promise.reject(new TypeError("boom"))'],
  ['work that never ends', 'console.error("boom")'],
])('%s is exit 2, never a verdict', async (_, fault) => {
  const cwd = project(report(), { 'fault.cjs': `process.stdout.write = () => { ${fault} };` });
  const { code, stderr } = await runNode(['-r', './fault.cjs', bin, 'merge', 'r.json'], { cwd });
  expect([code, stderr.includes('boom')]).toEqual([2, true]);
});

describe('on a terminal', () => {
  const terminal =
    'for (const stream of [process.stdout, process.stderr]) Object.assign(stream, { isTTY: true, columns: 60 });';

  test.each([
    [{ NO_COLOR: '' }, true],
    [{ NO_COLOR: '1' }, false],
  ])('with %o colour is %s', async (env, coloured) => {
    const cwd = project(report(), { 'terminal.cjs': terminal });
    const { stdout } = await runNode(['-r', './terminal.cjs', bin, 'merge', 'r.json'], {
      cwd,
      env: { TERM: 'xterm', ...env },
    });
    expect(stdout.includes(ESCAPE)).toBe(coloured);
  });

  test('progress is drawn, with no signal handler; a pipe gets none', async () => {
    const script = `const { Terminal } = await import('./cli/terminal.ts');
      const terminal = await Terminal.open(0, false);
      terminal.progress('reading', 0.5);
      terminal.info('a message');
      terminal.clearProgress();
      console.log(String(process.listenerCount('SIGINT') + process.listenerCount('SIGTERM')));`;
    const run = (code) =>
      runNode(['--import=tsx', '--input-type=module', '-e', code], { env: { TERM: 'xterm', NO_COLOR: '1' } });
    expect(await run(terminal + script)).toMatchObject({
      stdout: '0\n',
      stderr: expect.stringMatching(/█{10}░{10} {2}50% reading.*\[2K.*a message\n/s),
    });
    expect((await run(script)).stderr).toBe('a message\n');
  });
});
