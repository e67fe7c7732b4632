import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { matrixTest } from '../support/matrix.js';
import { BROKEN, CLEAN, leaking, repository, SCAN, SCENARIO } from './history.js';

const manifest = (name, version) => JSON.stringify({ name, version, type: 'module', main: 'index.js' });

test('the new leak is followed past an older one and a rename, and the repository is left as it was', async () => {
  const repo = repository();
  const good = repo.commit('old leak', { 'app.js': leaking({ Old: 'olds' }), 'gone.scenario.js': BROKEN });
  const culprit = repo.commit('new leak', { 'app.js': leaking({ Old: 'olds', Order: 'orders' }) });
  repo.git('rm', 'gone.scenario.js');
  repo.commit('rename', { 'app.js': leaking({ Old: 'olds', Order: 'renamed' }) });
  repo.git('bisect', 'start', '--no-checkout', 'HEAD', good);
  repo.write({
    'app.js': BROKEN,
    'a.scenario.js':
      "import 'leakhound';\nimport { handle } from './app.js';\nimport { id } from './ids.js';\nexport default () => handle(id);",
    'ids.js': "import fs from 'node:fs';\nexport const id = fs.readFileSync('.e' + 'nv', 'utf8');",
    '.env': 'A=1',
    'leakhound.config.json': JSON.stringify({ output: path.join(repo.top, 'report.json'), baseline: 'absent.json' }),
  });
  for (const hook of ['post-checkout', 'post-index-change', 'reference-transaction'])
    fs.writeFileSync(path.join(repo.top, '.git/hooks', hook), `#!/bin/sh\ntouch ${repo.top}/hooked`, { mode: 0o755 });
  const before = repo.contents();
  const { code, stdout, stderr } = await repo.start([good, '--', ...SCAN]).done;
  expect(stdout, stderr).toContain(`commit   ${culprit}`);
  expect(stdout).toMatch(/^The leak began with \w+ new leak\n.*by its title alone.*1\) Order.*> \d │ {3}orders\.push/s);
  expect(stderr).toContain('2 commits left, about 1 step.');
  expect([code, repo.leftovers()]).toEqual([0, []]);
  expect(repo.contents()).toEqual(before);
});

test('in a monorepo a workspace package is that of the commit, and a broken commit leaves a range', async () => {
  const repo = repository();
  const good = repo.commit('clean', {
    '.gitignore': 'node_modules',
    'packages/lib/package.json': manifest('@shop/lib', '1.0.0'),
    'packages/lib/index.js': CLEAN,
    'packages/api/app.js': "export { handle } from '@shop/lib';",
  });
  repo.commit('broken', { 'packages/lib/index.js': BROKEN });
  repo.commit('leaks', {
    'packages/lib/index.js': leaking(),
    'packages/lib/package.json': manifest('@shop/lib', '1.0.1'),
    'packages/api/a.scenario.js': SCENARIO,
  });
  fs.mkdirSync(path.join(repo.top, 'node_modules/@shop'), { recursive: true });
  fs.symlinkSync('../../packages/lib', path.join(repo.top, 'node_modules/@shop/lib'));
  const scenario = path.join(repo.top, 'packages/api/a.scenario.js');
  const { code, answer, stderr } = await repo.bisect([good, '--', ...SCAN, scenario], { cwd: 'packages/api' });
  expect(answer).toMatchObject({
    outcome: 'range',
    range: [{ subject: 'broken' }, { subject: 'leaks' }],
    tested: [{ mark: 'skipped', reason: expect.stringContaining('a.scenario.js failed') }],
    finding: { title: 'Order' },
  });
  expect(stderr).toContain('warning: GOOD and BAD differ in packages/lib/package.json');
  expect(code).toBe(3);
});

test("--prepare installs each commit's packages away from the user's, and the upgrade is named", async () => {
  const repo = repository();
  const release = (version, source) => ({
    'vendor/package.json': manifest('dep', version),
    'vendor/index.js': source,
    'package-lock.json': JSON.stringify({ packages: { 'node_modules/dep': { version } } }),
  });
  const good = repo.commit('first', {
    '.gitignore': 'node_modules',
    'app.js': "export * from 'dep';",
    ...release('1.0.0', CLEAN),
  });
  repo.commit('upgrade', release('2.0.0', leaking()));
  repo.write({ 'a.scenario.js': SCENARIO, 'node_modules/dep/index.js': BROKEN });
  const before = repo.contents();
  const prepare =
    'git config core.hooksPath x && git diff --quiet HEAD && mkdir -p node_modules/dep && cp vendor/* node_modules/dep';
  const { code, answer } = await repo.bisect([good, '--prepare', prepare, '--', ...SCAN]);
  expect(answer).toMatchObject({
    commit: { subject: 'upgrade', authorDate: repo.git('log', '-1', '--format=%aI') },
    packages: [{ name: 'dep', from: ['1.0.0'], to: ['2.0.0'], file: 'package-lock.json' }],
    notes: [],
  });
  expect(code).toBe(0);
  expect(repo.contents()).toEqual(before);
});

matrixTest('an import that moves between aliases above the repository is found on a merged branch', async () => {
  const repo = repository();
  repo.write({
    '../node_modules/dep-1/package.json': manifest('dep', '1.0.0'),
    '../node_modules/dep-1/index.js': CLEAN,
    '../node_modules/dep-2/package.json': manifest('dep', '2.0.0'),
    '../node_modules/dep-2/index.js': leaking(),
  });
  const good = repo.commit('first', { 'app.js': "export * from 'dep-1';", 'a.scenario.js': SCENARIO });
  repo.git('checkout', '-b', 'side');
  repo.commit('move', { 'app.js': "export * from 'dep-2';" });
  repo.git('checkout', 'main');
  repo.commit('other', { 'other.txt': '' });
  repo.git('merge', 'side', '-m', 'merge');
  const { stdout } = await repo.start([good, '--', ...SCAN]).done;
  expect(stdout).toMatch(/^The leak began with \w+ move\n/);
  expect(stdout).toContain('dep 1.0.0 → 2.0.0 (the import moved from dep-1 to dep-2)');
  expect(stdout).toContain('orders (../node_modules/dep-2/index.js:');
});

matrixTest("run measures each commit's server with today's requests", async () => {
  const repo = repository();
  const server = `import http from 'node:http';
    import { handle } from './app.js';
    http.createServer((_, response) => { handle(); response.end(); }).listen(0, '127.0.0.1');`;
  const good = repo.commit('first', {
    'package.json': '{ "type": "module", "scripts": { "start": "node server.js" } }',
    'server.js': server,
    'app.js': CLEAN,
  });
  repo.commit('leak', { 'app.js': leaking() });
  repo.write({ 'api.http': 'POST /orders\nContent-Type: application/json\n\n< ./body.json\n', 'body.json': '{}' });
  const { answer } = await repo.bisect([good, '--', 'run', '--requests', 'api.http', '--', 'npm', 'start']);
  expect(answer).toMatchObject({ commit: { subject: 'leak' }, finding: { title: 'Order' } });
});

matrixTest("a submodule's code is that of each commit", async () => {
  const [inner, repo] = [repository(), repository()];
  const first = inner.commit('clean', { 'index.js': CLEAN });
  inner.commit('leak', { 'index.js': leaking() });
  repo.git('-c', 'protocol.file.allow=always', 'submodule', 'add', inner.top, 'lib');
  repo.git('-C', 'lib', 'checkout', first);
  const good = repo.commit('first', { 'app.js': "export * from './lib/index.js';", 'a.scenario.js': SCENARIO });
  repo.git('-C', 'lib', 'checkout', 'main');
  repo.commit('bump');
  const before = repo.contents();
  expect((await repo.bisect([good, '--', ...SCAN])).answer.commit.subject).toBe('bump');
  expect(repo.contents()).toEqual(before);
});

matrixTest.each([
  [leaking(), 'already has each leak of BAD: Order'],
  [CLEAN, 'shows no leak'],
])('ends that do not differ are exit 3 (%#)', async (source, summary) => {
  const repo = repository();
  repo.commit('first', { 'app.js': source, 'a.scenario.js': SCENARIO });
  repo.commit('second');
  expect(await repo.bisect(['HEAD~', '--', ...SCAN])).toMatchObject({
    code: 3,
    answer: { outcome: 'no difference', summary: expect.stringContaining(summary) },
  });
});

matrixTest('of two new leaks, --leak chooses one and the other is listed', async () => {
  const repo = repository();
  const good = repo.commit('first', { 'app.js': CLEAN, 'a.scenario.js': SCENARIO });
  repo.commit('orders', { 'app.js': leaking() });
  repo.commit('carts', { 'app.js': leaking({ Order: 'orders', Cart: 'carts' }) });
  const { answer } = await repo.bisect([good, '--leak', 'Cart', '--', ...SCAN]);
  expect(answer).toMatchObject({ commit: { subject: 'carts' }, otherLeaks: [{ title: 'Order' }] });
});
