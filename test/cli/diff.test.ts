import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import Ajv from 'ajv';
import { afterAll, expect, test } from 'vitest';
import { root, runCli, runNode, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { SERIES_PROGRAM } from '../support/series.js';

const cwd = tempProject({ 'app.js': SERIES_PROGRAM }, afterAll);
await Promise.all(['leak', 'bounded', 'once', 'local', 'text'].map((kind) => runNode(['app.js', kind, kind], { cwd })));
const matchesSchema = new Ajv().compile(
  JSON.parse(fs.readFileSync(path.join(root, 'schema/report.schema.json'), 'utf8')),
);
const snapshots = (...names) => names.map((name) => `${name}.heapsnapshot`);
const SESSIONS = { className: 'Session', holders: [{ text: expect.stringMatching(/^sessions \(app\.js/) }] };

async function diff(...args) {
  const { code, stdout } = await runCli(['diff', ...args, '--format', 'json'], { cwd });
  const report = JSON.parse(stdout);
  expect(matchesSchema(report), JSON.stringify(matchesSchema.errors)).toBe(true);
  return { code, ...report.results[0] };
}

function folderOf(name, files) {
  for (const [file, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(cwd, name, file)), { recursive: true });
    fs.writeFileSync(path.join(cwd, name, file), content);
  }
  return name;
}
const read = (name) => fs.readFileSync(path.join(cwd, `${name}.heapsnapshot`));

test('three snapshots get a verdict, whatever order they are given in', async () => {
  const result = await diff(...snapshots('leak/s3', 'leak/s2', 'leak/s1'));
  expect(result).toMatchObject({ code: 1, leaks: [{ ...SESSIONS, count: 600, perIteration: { count: 300 } }] });
  expect(result.notes[0]).toContain('s1.heapsnapshot, s2.heapsnapshot, s3.heapsnapshot');
});

test.each(['bounded', 'once'])('a cache that is %s is clean', async (kind) => {
  expect(await diff(kind)).toMatchObject({ code: 0, verdict: 'clean', leaks: [] });
});

matrixTest('what only a running function holds is no pass', async () => {
  const holder = { text: expect.stringMatching(/^(local variable|jobs)/) };
  expect(await diff('local')).toMatchObject({
    code: 1,
    leaks: [{ className: 'Audit', count: 200, holders: [holder] }],
  });
  expect((await diff('text')).code).toBe(3);
  const { stdout } = await runCli(['analyze', 'local/s3.heapsnapshot', '--format', 'json'], { cwd });
  expect(JSON.parse(stdout).collections).toMatchObject([{ entries: 300, holder }]);
});

test('a folder may hold gzips, any names and other files', async () => {
  const folder = folderOf('mixed', {
    'a.dump': read('leak/s2'),
    'b.gz': gzipSync(read('leak/s1'), { level: 1 }),
    'c.heapsnapshot': read('leak/s3'),
    'notes.json': '{"snapshots": 3}',
  });
  expect(await diff(folder)).toMatchObject({ code: 1, iterations: 3, leaks: [SESSIONS] });
});

test('two snapshots show what was added and who holds it, with no verdict', async () => {
  const pair = snapshots('leak/s1', 'leak/s3');
  const result = await diff(...pair);
  expect(result).toMatchObject({ code: 3, leaks: [{ ...SESSIONS, count: 600 }] });
  expect(result.changes).toContainEqual(expect.objectContaining({ name: 'Session', count: 600, added: 600 }));
  expect((await runCli(['diff', ...pair], { cwd })).stdout).toMatch(/\+600 +600 +0 {2}Session {2}app\.js/);
});

test('snapshots of different processes are compared by holder, and it is said', async () => {
  const result = await diff(...snapshots('bounded/s1', 'once/s2', 'leak/s3'));
  expect(result).toMatchObject({ code: 3, leaks: [{ ...SESSIONS, count: 800 }] });
  expect(result.reason).toMatch(/different processes.*by holder/);
});

test('copies of one snapshot are no pass', async () => {
  expect(await diff(...snapshots('leak/s1', 'leak/s1', 'leak/s1'))).toMatchObject({ code: 3, leaks: [] });
});

test("in memlab's work folder, what an action added and its undoing left is no pass", async () => {
  const steps = ['baseline', 'target', 'final'].map((type, at) => ({ type, idx: at + 1, snapshot: true }));
  const folder = folderOf('memlab', {
    'data/cur/snap-seq.json': JSON.stringify([...steps, { idx: 4, snapshot: false }]),
    ...Object.fromEntries(steps.map(({ idx }) => [`data/cur/s${idx}.heapsnapshot`, read(`once/s${idx}`)])),
  });
  expect(await diff(folder)).toMatchObject({ code: 3, leaks: [{ ...SESSIONS, count: 300 }] });
});

test.each([
  [() => ['leak/s1.heapsnapshot'], /needs two snapshots or more/],
  [() => ['leak', 'once'], /Give one folder/],
  [() => ['nowhere'], /nowhere does not exist/],
  [() => [folderOf('single', { 'a.heapsnapshot': '' })], /single has 1 heap snapshot/],
  [() => [folderOf('cut', { 'a.heapsnapshot': '{"snap', 'b.heapsnapshot': '{"snap' })], /a.heapsnapshot is truncated/],
  [() => ['leak', '--leak-filter', 'app.js'], /--leak-filter needs the memlab package.*npm install/],
])('bad input %# exits with 2', async (args, message) => {
  expect(await runCli(['diff', ...args()], { cwd })).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});
