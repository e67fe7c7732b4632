import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { readReport } from '../../src/project/read-report.js';
import { assertAllShards, parseShard, takeShard } from '../../src/project/shards.js';
import { clean, mixedReport, report, result } from '../report/sample.js';
import { runCli, tempProject } from '../support/cli.js';

const shard = (index, results, suite = 'abc') =>
  report(results, { verdict: results[0]?.verdict ?? 'clean', shard: { index, total: 3, suite } });
const project = (files) =>
  tempProject(Object.fromEntries(Object.entries(files).map(([name, value]) => [name, JSON.stringify(value)])));

test('joins shards in the order of their scenarios, with the exit code of the whole', async () => {
  const cwd = project({
    'in/1.json': shard(1, [clean()]),
    'in/2/leaks.json': shard(2, [result()]),
    'in/3.json': shard(3, []),
  });
  const { code, stdout } = await runCli(['merge', 'in', 'in/*.json', '--format', 'json'], { cwd });
  expect([code, JSON.parse(stdout)]).toEqual([1, report([result(), clean()])]);
  const partial = await runCli(['merge', 'in/*.json'], { cwd });
  expect(partial).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('Shard 2/3 is missing') });
});

test.each([
  [[shard(1, []), shard(2, []), shard(2, [])], 'both shard 2/3'],
  [[shard(1, []), shard(2, []), shard(3, [], 'other')], 'from other scenarios'],
  [[shard(2, []), report()], 'Shards 1/3, 3/3 are missing'],
])('refuses shards that are not one whole (%#)', (reports, message) => {
  expect(() => assertAllShards(reports.map((one, index) => ({ file: `${index}.json`, report: one })))).toThrow(message);
});

test('every scenario is in one shard, whatever order they were found in', () => {
  const take = (names, text) => takeShard(names, String, parseShard(text));
  const shards = [take(['c', 'a', 'b'], '1/2'), take(['a', 'b', 'c'], '2/2')];
  expect(shards.map(({ scenarios }) => scenarios)).toEqual([['c', 'a'], ['b']]);
  expect(shards[0].shard.suite).toBe(shards[1].shard.suite);
  for (const bad of ['0/2', '3/2', '2', '1/0', 'a/b']) expect(() => parseShard(bad)).toThrow('like 2/4');
});

test.each([
  [{ name: 'shop' }, 'is not a leakhound report'],
  [report(undefined, { schemaVersion: 2 }), 'Upgrade leakhound'],
  [{ schemaVersion: 1, classes: [] }, 'comes from "analyze"'],
  [report([result({ leaks: [{ kind: 'growth' }] })]), 'damaged at /results/0/leaks/0'],
  [report([], { verdict: 'clean' }), 'has no results'],
  [report([result()], { verdict: 'clean' }), 'does not follow'],
])('refuses what is no report (%#)', (content, message) => {
  expect(() => readReport(path.join(project({ 'r.json': content }), 'r.json'))).toThrow(message);
});

test('reads a report that PowerShell redirected to a file', () => {
  const cwd = tempProject({ 'r.json': Buffer.from(`\ufeff${JSON.stringify(mixedReport())}\r\n`, 'utf16le') });
  expect(readReport(path.join(cwd, 'r.json'))).toEqual(mixedReport());
});

test('flags win over the config', async () => {
  const growing = report([result({ leaks: [{ ...result().leaks[0], kind: 'growth' }] })]);
  const cwd = project({ 'r.json': growing, 'leakhound.config.json': { budget: '10kb', output: 'out/leaks.xml' } });
  expect((await runCli(['merge', 'r.json', '--budget', '1kb', '-o', 'a.md'], { cwd })).code).toBe(1);
  expect(fs.existsSync(path.join(cwd, 'out'))).toBe(false);
  expect((await runCli(['merge', 'r.json'], { cwd })).code).toBe(0);
  expect(fs.readdirSync(path.join(cwd, 'out'))).toEqual(['leaks.xml']);
});

test('a baseline is written, then accepted, then pointed out as stale', async () => {
  const cwd = project({ 'r.json': report(), 'fixed.json': report([clean({ name: result().name })]) });
  const merge = (...args) => runCli(['merge', '--baseline', 'known.json', ...args], { cwd });
  expect(await merge('r.json')).toMatchObject({ code: 2, stderr: expect.stringContaining('--update-baseline') });
  expect(await merge('--update-baseline', 'r.json')).toMatchObject({
    code: 0,
    stderr: 'Wrote 1 known leak to known.json\n',
  });
  expect(await merge('r.json')).toMatchObject({ code: 0, stdout: expect.stringContaining('in the baseline') });
  expect(await merge('fixed.json')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('1 baseline entry no longer matches'),
  });
});
