import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { runCli, tempProject } from '../support/cli.js';
import { Heap } from '../support/heap.js';
import { matrixTest } from '../support/matrix.js';

const SCENARIO = `interface Unused { erased: true }

const carts: Cart[] = [];
class Cart {}
export default function visit() { carts.push(new Cart()); }`;

async function placesOf(cwd, file) {
  const { stdout } = await runCli(['scan', file, '--iterations', '200', '--warmup', '20', '-f', 'json'], { cwd });
  const [{ name, leaks }] = JSON.parse(stdout).results;
  const places = [leaks[0].holders[0].steps[0].location, leaks[0].createdAt[0]];
  return [name, ...places.map((place) => `${place.file}:${place.line}`)];
}
const PLACES = ['shop.scenario.ts', 'shop.scenario.ts:3', 'shop.scenario.ts:5'];

matrixTest('a project that is reached through a link keeps its own paths', async () => {
  const folder = tempProject({ 'real/shop.scenario.ts': SCENARIO });
  const link = path.join(folder, 'link');
  fs.symlinkSync(path.join(folder, 'real'), link, 'junction');
  expect(await placesOf(link, path.join(link, 'shop.scenario.ts'))).toEqual(PLACES);
});

test('a scenario in UTF-16 is called that', async () => {
  const cwd = tempProject({ 'a.scenario.js': Buffer.from('\ufeffexport default () => {};', 'utf16le') });
  expect(await runCli(['scan'], { cwd })).toMatchObject({
    code: 2,
    stdout: expect.stringContaining('saved as UTF-16'),
  });
});

test('a report that nests very deep is called damaged', async () => {
  const tree = `${'{"className":"a","children":['.repeat(2000)}${']}'.repeat(2000)}`;
  const cwd = tempProject({
    'deep.json': `{"schemaVersion":1,"verdict":"clean","results":[{"heap":{"tree":${tree}}}]}`,
  });
  expect(await runCli(['merge', 'deep.json'], { cwd })).toMatchObject({
    code: 2,
    stderr: 'leakhound: deep.json is damaged: it nests more than 100 levels deep.\n',
  });
});

test("Bun's snapshots are compared by holder, and not said to be of different processes", async () => {
  // As Bun 1.5 writes them: new ids each time, and a Map with a size but no edges to its entries.
  const snapshot = (n) => {
    const heap = new Heap();
    heap.global.name = 'GlobalObject';
    heap.global.property('sessions', heap.object('Map', { id: 1001 * n, size: 200_000 * n }));
    for (const [at, name] of ['open', 'close', 'send'].entries()) {
      heap.global.property(name, heap.closure(name, undefined, { id: 1001 * n + 2 * at + 2 }));
    }
    return heap.text();
  };
  const cwd = tempProject({ '1.heapsnapshot': snapshot(1), '2.heapsnapshot': snapshot(3) });
  const { code, stdout } = await runCli(['diff', '1.heapsnapshot', '2.heapsnapshot'], { cwd });
  expect(code).toBe(3);
  expect(stdout).toMatch(/come from Bun, which gives its objects new ids.*larger Map.*globalThis\.sessions/s);
});
