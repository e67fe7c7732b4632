import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { launchBrowser, skipBrowser } from '../support/browser.js';
import { runCli, runNode, tempProject } from '../support/cli.js';

const program = `import v8 from 'node:v8';
class Cart {
  lines = [{ cart: this }];
  token = JSON.parse('"secret-token-of-some-length-' + 'x'.repeat(900) + '"');
}
const carts = new Map();
const recent = [];
const tags = new Set();
const notes = new WeakMap();
const counts = [];
for (let id = 0; id < 3000; id++) carts.set(id, new Cart());
for (let id = 0; id < 700; id++) tags.add('tag' + id), notes.set(carts.get(id), id);
for (let id = 0; id < 50000; id++) counts.push(id);
recent.push(carts.get(0));
globalThis.use = () => [carts, recent, tags, notes, counts];
v8.writeHeapSnapshot('app.heapsnapshot');`;

const cwd = tempProject({ 'app.js': program }, afterAll);
await runNode(['app.js'], { cwd });
const analyze = (...args) => runCli(['analyze', 'app.heapsnapshot', ...args], { cwd });
const summary = JSON.parse((await analyze('--format', 'json')).stdout);

test('finds the classes, collections, strings and cycles of a live program', () => {
  expect(summary).toMatchObject({ schemaVersion: 1, name: 'app.heapsnapshot' });
  expect(summary.classes.find(({ name }) => name === 'Cart')).toMatchObject({
    count: 3000,
    location: { file: 'app.js' },
  });
  expect(summary.holders[0]).toMatchObject({ className: 'Map', holder: { text: expect.stringMatching(/^carts /) } });
  const collections = summary.collections.map(({ className, entries, holder }) => [
    holder.steps[0].text,
    className,
    entries,
  ]);
  expect(collections.sort()).toEqual([
    ['carts', 'Map', 3000],
    ['counts', 'Array', 0],
    ['notes', 'WeakMap', 700],
    ['tags', 'Set', 700],
  ]);
  expect(summary.duplicateStrings).toMatchObject([{ count: 3000, length: 928 }]);
  expect(summary.cycles).toMatchObject([{ className: 'Cart', count: 3000, objects: 9000 }]);
  expect(JSON.stringify(summary)).not.toContain('secret');
});

test('prints the same from a gzip on standard input', async () => {
  const input = gzipSync(fs.readFileSync(path.join(cwd, 'app.heapsnapshot')), { level: 1 });
  const [piped, plain] = await Promise.all([runCli(['analyze', '-'], { cwd, input }), analyze()]);
  expect(plain).toMatchObject({ code: 0, stderr: '' });
  expect(plain.stdout).toContain('Map with 3,000 entries');
  expect(plain.stdout).toContain('Cart.lines[*].cart → Cart');
  expect(piped.stdout).toBe(plain.stdout.replace('app.heapsnapshot', 'standard input'));
});

test('--class and --id say why something is alive', async () => {
  const { id } = summary.duplicateStrings[0];
  const { code, stdout } = await analyze('--class', 'Cart', '--id', `@${id}`, '--show-strings');
  expect(code).toBe(0);
  expect(stdout).toMatch(/Cart × 3,000, retains .*held by {2}carts .*and by {3}recent /s);
  expect(stdout).toMatch(new RegExp(`\\(string\\) @${id}.*"secret-token.*\\.token → string`, 's'));
});

test.each([
  [['app.heapsnapshot', '--class', 'Carts'], /no instance of a class named "Carts".*Cart/],
  [['app.heapsnapshot', '--id', '999999999'], /no node with the id 999999999/],
  [['package.json'], /package.json is not a V8 heap snapshot/],
  [['app.heapsnapshot', '--memlab', 'string'], /--memlab needs the memlab package.*npm install/],
])('analyze %s exits with 2', async (args, message) => {
  const { code, stdout, stderr } = await runCli(['analyze', ...args], { cwd });
  expect({ code, stdout, stderr }).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
});

test.skipIf(skipBrowser)("finds detached DOM trees in Chromium's snapshot", async () => {
  const browser = await launchBrowser();
  let input = '';
  try {
    const page = await browser.newPage();
    await page.setContent(`<body><script>
      window.dialogs = [1, 2, 3].map((number) => {
        const dialog = document.body.appendChild(document.createElement('div'));
        dialog.id = 'secret' + number;
        dialog.innerHTML = '<ul><li></li><li></li></ul>';
        if (number < 3) dialog.remove();
        return dialog;
      });
    </script>`);
    const session = await page.context().newCDPSession(page);
    session.on('HeapProfiler.addHeapSnapshotChunk', ({ chunk }) => (input += chunk));
    await session.send('HeapProfiler.takeHeapSnapshot');
  } finally {
    await browser.close();
  }
  const { stdout } = await runCli(['analyze', '-', '--format', 'json'], { cwd, input });
  expect(JSON.parse(stdout).detachedTrees).toMatchObject([
    { count: 2, domNodes: 8, holder: { text: expect.stringContaining('.dialogs[*]') } },
  ]);
  expect(stdout).not.toContain('secret');
});
