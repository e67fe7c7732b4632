import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { runCli, runNode, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { SERIES_PROGRAM } from '../support/series.js';
import { buildHeapdump, installPeers, peersFolder } from './install.mjs';

const FILES = {
  'app.js': SERIES_PROGRAM,
  'app.scenario.js': `class Session {}
class Audit {}
const sessions = [];
const audits = [];
export default (_, i) => {
  if (i === 0) console.log('heapdump is loaded:', process.report.getReport().sharedObjects.some((file) => file.includes('heapdump')));
  sessions.push(new Session());
  audits.push(new Audit());
};`,
  'sessions.cjs': `module.exports = {
  beforeLeakFilter(snapshot, ids) { this.ready = snapshot.nodes.length > ids.size; },
  leakFilter(node) { return this.ready && node.name === 'Session' && node.retainedSize > 0; },
};`,
  'throws.js': `export function leakFilter() { throw new Error('no such field'); }`,
};
const cwd = tempProject(FILES, afterAll);
const memlab = (...args) =>
  runNode([path.join(peersFolder, 'node_modules/memlab/bin/memlab'), ...args], { cwd, env: { TMPDIR: cwd } });
const json = async (...args) => {
  const { code, stdout, stderr } = await runCli([...args, '--format', 'json'], { cwd });
  return { code, stderr, ...JSON.parse(stdout) };
};

beforeAll(async () => {
  installPeers();
  buildHeapdump();
  for (const name of ['memlab', 'heapdump']) {
    fs.symlinkSync(path.join(peersFolder, 'node_modules', name), path.join(cwd, 'node_modules', name), 'junction');
  }
  await Promise.all(['two', 'once'].map((kind) => runNode(['app.js', kind, kind], { cwd })));
});

test("class counts equal DevTools', and a program's classes retain what both peers say", async () => {
  const file = 'two/s3.heapsnapshot';
  const peer = async (name) =>
    JSON.parse((await runNode([path.join(peersFolder, 'peer-classes.mjs'), name, file], { cwd })).stdout);
  const [{ classes }, devtools, memlabs] = await Promise.all([json('analyze', file), peer('devtools'), peer('memlab')]);

  // DevTools moves the size of V8's own nodes into their owners, and then leaves them out. It also keeps the
  // address in the name of a global object.
  const counts = {};
  for (const { name, count, internal } of classes) if (!internal) counts[name] = (counts[name] ?? 0) + count;
  const compared = Object.keys(counts).filter((name) => !/^(global|Object)$/.test(name));
  expect(compared.length).toBeGreaterThan(100);
  expect(compared.filter((name) => counts[name] !== devtools[name]?.count)).toEqual([]);

  for (const name of ['Session', 'Audit']) {
    const { retainedBytes } = classes.find((each) => each.name === name);
    for (const other of [devtools, memlabs])
      expect(Math.abs(retainedBytes / other[name].retainedBytes - 1)).toBeLessThan(0.02);
  }
});

test("analyze --memlab runs memlab's analysis on any form of input", async () => {
  const input = gzipSync(fs.readFileSync(path.join(cwd, 'two/s3.heapsnapshot')), { level: 1 });
  const [shapes, unknown] = await Promise.all([
    runCli(['analyze', '-', '--memlab', 'shape'], { cwd, input }),
    runCli(['analyze', 'two/s3.heapsnapshot', '--memlab', 'shapes'], { cwd }),
  ]);
  expect(shapes).toMatchObject({ code: 0, stdout: expect.stringContaining('[Session] --name-->: 900') });
  expect(shapes.stdout).not.toMatch(/(?!\n)\p{Cc}/u);
  expect(unknown).toMatchObject({ code: 2, stderr: expect.stringMatching(/no analysis "shapes".*object-size/) });
});

test('a leak filter chooses among what grew, and can select what only stayed', async () => {
  const [two, once] = await Promise.all(
    ['two', 'once'].map((kind) => json('diff', kind, '--leak-filter', 'sessions.cjs')),
  );
  expect(two).toMatchObject({
    code: 1,
    results: [{ leaks: [{ className: 'Session' }], ignored: [{ className: 'Audit', ignoredBy: 'filter' }] }],
  });
  expect(once).toMatchObject({
    code: 1,
    results: [{ leaks: [{ className: 'Session', kind: 'retained', count: 300 }] }],
  });
});

test.each([
  ['throws.js', /The leak filter threw: no such field/],
  ['app.scenario.ts', /does not exist/],
])('the leak filter %s is an error, not a pass', async (filter, message) => {
  const outcome = await runCli(['diff', 'two', '--leak-filter', filter], { cwd });
  expect(outcome).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});

matrixTest(
  'a scan takes its snapshots through heapdump, applies a filter, and keeps a folder that memlab reads',
  async () => {
    const flags = ['--capture', 'heapdump', '--leak-filter', 'sessions.cjs', '--keep-snapshots', 'kept'];
    expect(await json('scan', 'app.scenario.js', '--iterations', '400', ...flags)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('heapdump is loaded: true'),
      results: [{ leaks: [{ className: 'Session' }], ignored: [{ className: 'Audit' }] }],
    });
    const [again, ...found] = await Promise.all([
      json('diff', 'kept'),
      ...['--work-dir', '--snapshot-dir'].map((flag) =>
        memlab('find-leaks', flag, 'kept', '--leak-filter', 'sessions.cjs'),
      ),
    ]);
    expect(again.results[0].leaks.map(({ className }) => className).sort()).toEqual(['Audit', 'Session']);
    for (const { stdout, stderr } of found) expect(stdout + stderr).toContain('[Session]');
  },
);

test('--capture heapdump says how to install or build it', async () => {
  const bare = tempProject(FILES);
  const scan = () => runCli(['scan', 'app.scenario.js', '--capture', 'heapdump'], { cwd: bare });
  expect(await scan()).toMatchObject({ code: 2, stderr: expect.stringContaining('npm install --save-dev heapdump') });
  const unbuilt = { recursive: true, filter: (file) => path.basename(file) !== 'build' };
  fs.cpSync(path.join(peersFolder, 'node_modules/heapdump'), path.join(bare, 'node_modules/heapdump'), unbuilt);
  expect(await scan()).toMatchObject({ code: 2, stdout: expect.stringContaining('npm rebuild heapdump') });
});
