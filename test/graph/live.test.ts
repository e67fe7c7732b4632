import fs from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { globalObjects } from '../../src/graph/globals.js';
import { loadSnapshot } from '../../src/graph/index.js';
import { loadGraph } from '../../src/graph/load-graph.js';
import { contentsOf, contentsOfJson } from '../snapshot/contents.js';
import { runNode, tempProject } from '../support/cli.js';

const program = `const session = new (require('node:inspector').Session)();
session.connect();
session.post('HeapProfiler.startTrackingHeapObjects', { trackAllocations: true });
class Café {
  constructor() {
    this.größe = JSON.parse('{"k": "' + 'é\\\\n'.repeat(3) + '"}');
    this.self = this;
  }
}
class Note {}
function open() {
  return Array.from({ length: 5 }, () => new Café());
}
globalThis.cafés = open();
globalThis.notes = new WeakMap([[cafés[4], new Note()]]);
globalThis.watch = new WeakRef(cafés[4]);
require('node:vm').runInThisContext('globalThis.wrapped = () => {}', { filename: 'wrapped.js', columnOffset: -50 });
let text = '';
session.on('HeapProfiler.addHeapSnapshotChunk', ({ params }) => (text += params.chunk));
setImmediate(() => {
  session.post('HeapProfiler.stopTrackingHeapObjects');
  require('node:fs').writeFileSync('app.heaptimeline', text);
});`;

const cwd = tempProject({ 'app.cjs': program }, afterAll);
await runNode(['app.cjs'], { cwd });
const file = path.join(cwd, 'app.heaptimeline');
const graph = await loadSnapshot(file);
const [global] = globalObjects(await loadGraph(file));
const cafés = graph.child(global, 'cafés');
const café = graph.child(cafés, 4);

test('reads what this version of V8 writes as JSON.parse does', async () => {
  const expected = contentsOfJson(JSON.parse(fs.readFileSync(file, 'utf8')));
  // The edges of V8's tables of strings are read as weak.
  const comparable = (nodes) => JSON.stringify(nodes.map((node) => (/^\(\w+ strings\)$/.test(node[1]) ? 0 : node)));
  expect(comparable(contentsOf(await loadGraph(file))) === comparable(expected)).toBe(true);
});

test('gives names and places', () => {
  expect(graph.instancesOf('Café')).toHaveLength(5);
  expect(graph.name(graph.child(graph.child(café, 'größe'), 'k'))).toBe('é\né\né\n');
  expect(graph.location(café)).toEqual({ file: path.join(cwd, 'app.cjs'), line: 5, column: 14 });
  expect(graph.location(graph.child(global, 'wrapped'))).toEqual({ file: 'wrapped.js', line: 1, column: 1 });
  expect(graph.nodeById(graph.id(café))).toBe(café);
});

// Which objects have a trace differs between versions of V8, and with the amount allocated.
test('gives the allocation stacks that V8 has recorded, innermost first', () => {
  const stacks = Array.from({ length: graph.nodeCount }, (_, node) => graph.allocationStack(node) ?? []);
  const names = stacks.map((stack) =>
    stack.filter(({ file }) => file.endsWith('app.cjs')).map(({ name, line }) => `${name}:${line}`),
  );
  expect(names).toContainEqual(['Café:5', ':12', 'open:11', ':1']);
});

test("a WeakMap's value belongs to its key, and a WeakRef holds nothing", () => {
  const [note] = graph.instancesOf('Note');
  expect(graph.dominator(note)).toBe(café);
  expect(graph.retainedSize(café)).toBeGreaterThan(graph.selfSize(café) + graph.selfSize(note));
  const watch = graph.child(global, 'watch');
  expect(graph.retainers(café)).toContainEqual({ from: watch, to: café, type: 'weak', name: 'target', retains: false });
  expect(graph.pathTo(café, global).map(({ name }) => name)).toEqual(['cafés', 4]);
});

test("V8's table of strings retains none of them", () => {
  const text = graph.child(graph.child(café, 'größe'), 'k');
  const sources = graph.retainers(text).filter(({ retains }) => retains);
  expect(sources.map(({ from }) => graph.type(from))).not.toContain('synthetic');
});

test('finds cycles, and refuses what is not a node', async () => {
  expect(graph.cycles([café, cafés])).toEqual([[café]]);
  expect(graph.pathTo(café, café)).toEqual(graph.edges(café).filter(({ name }) => name === 'self'));
  expect(() => graph.name(graph.nodeCount)).toThrow(RangeError);
  expect(() => graph.edges(undefined)).toThrow('undefined is not a node');
  await expect(loadSnapshot(undefined)).rejects.toThrow('takes a path');
});

test('leakhound/snapshot works through require', async () => {
  const script = `require('leakhound/snapshot').loadSnapshot('app.heaptimeline').then((g) => console.log(g.nodeCount))`;
  expect((await runNode(['-e', script], { cwd })).stdout).toBe(`${graph.nodeCount}\n`);
});
