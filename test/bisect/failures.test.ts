import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { BROKEN, repository } from './history.js';

function twoCommits(scenario = BROKEN) {
  const repo = repository();
  repo.commit('first', { 'a.scenario.js': scenario });
  repo.commit('second');
  return repo;
}

async function expectRefusal(repo, args, message, options = {}) {
  const run = await repo.start(args, options).done;
  expect(run).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  expect(repo.leftovers()).toEqual([]);
}

test.each([
  [['HEAD~'], 'Give a scan or run command after --'],
  [['HEAD~', 'scan', 'a.scenario.js'], 'Put "--" before the command to run'],
  [['HEAD~', '--', 'npm', 'test'], 'must start with scan or run, not "npm"'],
  [['HEAD~', '--', 'run', '--explore'], 'after a second --'],
  [['HEAD~', '--', 'scan', '--itertions', '5'], 'Did you mean --iterations?'],
  [['HEAD~', '--', 'scan', '-o', 'a.json'], '--output would write its files at every commit'],
  [['HEAD~', '--', 'scan', '--update-baseline'], '--update-baseline would write'],
  [['nope', '--', 'scan'], 'has no commit "nope"'],
  [['HEAD', '--', 'scan'], 'are the same commit'],
  [['HEAD', 'HEAD~', '--', 'scan'], 'HEAD is not an ancestor of HEAD~. Give the older commit first.'],
  [['HEAD~', '--prepare', 'echo no luck; exit 7', '--', 'scan'], 'exited with code 7.\nno luck'],
  [['HEAD~', '--', 'scan'], 'second) cannot be measured.'],
])('%j is exit 2 with its cause', (args, message) => expectRefusal(twoCommits(), args, message));

test('a missing git, a missing repository and a shallow clone are each named', async () => {
  const repo = twoCommits();
  const args = ['HEAD~', '--', 'scan'];
  await expectRefusal(repo, args, 'there is no git on the PATH', { env: { PATH: repo.top } });
  repo.git('clone', '--depth=1', `file://${repo.top}`, '../shallow');
  await expectRefusal(repo, args, 'git fetch --unshallow', { cwd: '../shallow' });
  fs.rmSync(path.join(repo.top, '.git'), { recursive: true });
  const env = { GIT_CEILING_DIRECTORIES: path.dirname(repo.top) };
  await expectRefusal(repo, args, 'must run in the checkout of a git repository', { env });
});

/** A process that has ended and has not been waited for still takes signals, so its state is read where possible. */
function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test.each([
  ['SIGINT', 130],
  ['SIGKILL', null],
])('after %s no folder, process or worktree is left', async (signal, code) => {
  const repo = twoCommits(
    "console.log('pids', process.pid, process.ppid, '.');\nexport default () => new Promise(() => setInterval(() => {}, 99));",
  );
  const before = repo.contents();
  const { child, printed, done } = repo.start(['HEAD~', '-v', '--', 'scan']);
  const pids = (await printed(/pids (\d+) (\d+) \./)).slice(1).map(Number);
  expect(repo.leftovers()).not.toEqual([]);
  child.kill(signal);
  expect(await done).toMatchObject({ code, stdout: '' });
  await expect.poll(() => [...repo.leftovers(), ...pids.filter(isRunning)], { timeout: 10_000 }).toEqual([]);
  expect(repo.contents()).toEqual(before);
});
