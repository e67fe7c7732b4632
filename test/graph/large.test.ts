import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { runCli, runNode, tempProject } from '../support/cli.js';
import { Heap } from '../support/heap.js';

/** A ring of links, each of which has an item that an array holds too. Over 32 MB, so a second thread joins in. */
function chainText(length) {
  const heap = new Heap({ bare: true });
  const json = { ...heap.toJSON(), strings: ['', 'Link', 'next', 'head', 'Item', 'item', 'Array'] };
  const [array, link, item] = [7, (at) => 14 + 14 * (at % length), (at) => 21 + 14 * at];
  const rows = (row) => Array.from({ length }, (_, at) => row(at)).join();
  Object.assign(json.snapshot, { node_count: 2 + 2 * length, edge_count: 2 + 3 * length });
  const nodes = `9,0,1,0,2,0,0,3,6,3,16,${length},0,0,${rows((at) => `3,1,${5 + 4 * at},10,2,0,0,3,4,${7 + 4 * at},1,0,0,0`)}`;
  const links = rows((at) => `2,2,${link(at + 1)},2,5,${item(at)}`);
  const edges = `2,3,${link(0)},2,3,${array},${rows((at) => `1,${at},${item(at)}`)},${links}`;
  return JSON.stringify({ ...json, nodes: 'N', edges: 'E' })
    .replace('"N"', `[${nodes}]`)
    .replace('"E"', `[${edges}]`);
}

const LENGTH = 1_000_000;
const text = chainText(LENGTH);

test('a chain a million deep overflows nothing, and two threads find what one does', async () => {
  const cwd = tempProject({ chain: text });
  const args = ['--format', 'json'];
  const [fromFile, fromPipe] = await Promise.all([
    runCli(['analyze', 'chain', ...args], { cwd }),
    runCli(['analyze', '-', ...args], { cwd, input: text }),
  ]);
  const summary = JSON.parse(fromFile.stdout);
  expect(summary.classes[0]).toEqual({ name: 'Link', count: LENGTH, selfBytes: 10e6, retainedBytes: 10e6 });
  expect(summary.holders[0]).toMatchObject({ className: 'Link', count: LENGTH, retainedBytes: 10e6 });
  expect(JSON.parse(fromPipe.stdout)).toEqual({ ...summary, name: 'standard input' });

  const script = `const graph = await (await import('leakhound/snapshot')).loadSnapshot('chain');
    const links = graph.instancesOf('Link');
    console.log(graph.pathTo(links.at(-1)).length, graph.cycles(links)[0].length);`;
  expect((await runNode(['--input-type=module', '-e', script], { cwd })).stdout).toBe(`${LENGTH} ${LENGTH}\n`);
});

test('a fault that the second thread meets is reported like any other', async () => {
  const cwd = tempProject();
  fs.writeFileSync(path.join(cwd, 'chain'), text.replace('"edges":[2,3,14', '"edges":[2,3,15'));
  expect(await runCli(['analyze', 'chain'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('chain is corrupt: edge 0 is out of range'),
  });
});
