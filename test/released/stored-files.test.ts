import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { FORMATS } from '../../src/report/formats.js';
import { root, runCli, runNode, tempProject } from '../support/cli.js';

// Version 0.1.0 wrote report.json and projects/shop/known-leaks.json, and read that project's config. Users have
// committed files like them: when a test here fails, mend the product and never the files.

const shop = path.join(import.meta.dirname, 'projects/shop');
const readJson = (...parts) => JSON.parse(fs.readFileSync(path.join(...parts), 'utf8'));
const baseline = readJson(shop, 'known-leaks.json');
const env = { TOKEN: 'plantedsecret' };
/** It grows in place, which takes more iterations to show than the config gives. */
const GROWING_STRING = 'fixtures/string/leaky.scenario.mjs';

const scenarios = [...new Set(baseline.leaks.flatMap(({ foundIn }) => foundIn))].filter((name) =>
  name.includes('.scenario.'),
);

function project() {
  const cwd = tempProject();
  fs.cpSync(shop, cwd, { recursive: true });
  for (const name of [...scenarios, 'fixtures/watcher/leaky.scenario.mjs'].filter((each) => each.includes('/'))) {
    fs.cpSync(path.join(root, path.dirname(name)), path.join(cwd, path.dirname(name)), { recursive: true });
  }
  return cwd;
}

async function expectAccepted(cwd, args, names) {
  const { code, stdout, stderr } = await runCli(['scan', ...args, '--format', 'json'], { cwd, env });
  const { results, staleBaseline } = JSON.parse(stdout);
  const refused = results
    .filter(({ verdict }) => verdict !== 'clean')
    .map(({ name, reason, leaks }) => [name, reason, ...leaks.map((leak) => [leak.title, leak.holders[0]?.text])]);
  expect({ code, refused, staleBaseline }).toEqual({ code: 0, refused: [], staleBaseline: undefined });
  const accepted = results.filter(({ ignored }) => ignored.some(({ ignoredBy }) => ignoredBy === 'baseline'));
  expect(accepted.map(({ name }) => name).sort()).toEqual(names.toSorted());
  expect(stdout + stderr + fs.readFileSync(path.join(cwd, 'leaks.xml'), 'utf8')).not.toContain(env.TOKEN);
  return results;
}

test('the stored config and baseline accept the leaks of scenarios', { timeout: 400_000 }, async () => {
  const cwd = project();
  await expectAccepted(cwd, [GROWING_STRING, '--iterations', '4000'], [GROWING_STRING]);
  const others = scenarios.filter((name) => name !== GROWING_STRING);
  const results = await expectAccepted(cwd, ['.', `!${GROWING_STRING}`, '!**/fixed.*'], others);
  const byRule = results.flatMap(({ ignored }) => ignored.filter(({ ignoredBy }) => ignoredBy === 'rule'));
  expect(byRule.map(({ ignoredBecause }) => ignoredBecause)).toEqual([
    'One for each page of the shop',
    'Only in development',
  ]);
});

test('the stored baseline accepts the leaks of tests, which fail without it', async () => {
  const cwd = project();
  const run = async () => (await runNode(['--test-reporter=tap', 'cart.check.mjs'], { cwd })).stdout;
  expect(await run()).toMatch(/^# pass 4\n# fail 0$/m);
  fs.writeFileSync(path.join(cwd, 'known-leaks.json'), JSON.stringify({ ...baseline, leaks: [] }));
  expect(await run()).toMatch(/^# pass 0\n# fail 4$/m);
});

test('the stored report opens whole, renders in every format, and is accepted by the stored baseline', async () => {
  const cwd = tempProject();
  const file = path.join(import.meta.dirname, 'report.json');
  const merge = (...args) => runCli(['merge', file, ...args], { cwd });
  expect(JSON.parse((await merge('--format', 'json')).stdout)).toMatchObject(readJson(file));
  for (const format of FORMATS) {
    expect(await merge('--format', format)).toMatchObject({ code: 1, stdout: expect.stringContaining('onPrice') });
  }
  // One of its results is inconclusive.
  expect((await merge('--baseline', path.join(shop, 'known-leaks.json'))).code).toBe(3);
});
