import path from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { summarizeHeap } from '../../src/analysis/summary/heap-summary.js';
import { loadGraph } from '../../src/graph/load-graph.js';
import { formatAnalysis } from '../../src/report/analysis-text.js';
import { Sources } from '../../src/sources/sources.js';
import { tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { seeded } from '../support/random.js';
import { contentsOf, contentsOfJson, sampleHeap } from './contents.js';

const text = sampleHeap().text();

function changed(change) {
  const json = JSON.parse(text);
  change(json);
  return JSON.stringify(json);
}

const tar = `${'1.heapsnapshot'.padEnd(257, '\0')}${'ustar'.padEnd(255, '\0')}${text}`;
const damagedGzip = gzipSync(text).fill(0, 30, 60);

test.each([
  ['nothing', '', 'SNAPSHOT_EMPTY', 'is empty'],
  ['white space', ' \n', 'SNAPSHOT_EMPTY', 'is empty'],
  ['a cut gzip', gzipSync(text).subarray(0, 200), 'SNAPSHOT_TRUNCATED', 'is truncated'],
  ['a damaged gzip', damagedGzip, 'SNAPSHOT_CORRUPT', 'gzip'],
  ['text', 'FATAL ERROR: Reached heap limit', 'NOT_A_SNAPSHOT', 'not a JSON object'],
  ['an array', '[1, 2]', 'NOT_A_SNAPSHOT', 'a JSON array'],
  ['an empty object', '{}', 'NOT_A_SNAPSHOT', 'empty object'],
  ['a package.json', '{"name": "shop", "version": "1.0.0"}', 'NOT_A_SNAPSHOT', 'another kind of JSON'],
  ['much of another JSON', `{"rows": [${'1,'.repeat(3e6)}`, 'NOT_A_SNAPSHOT', 'another kind of JSON'],
  ['a CPU profile', '{"nodes": [{"id": 1}], "startTime": 0}', 'NOT_A_SNAPSHOT', 'CPU profile'],
  ['a sampling profile', '{"head": {"children": []}}', 'NOT_A_SNAPSHOT', '--heap-prof'],
  ['another kind of snapshot', '{"snapshot": "2024-01"}', 'NOT_A_SNAPSHOT', 'node_fields'],
  ['too many nodes', changed((j) => j.snapshot.node_count--), 'SNAPSHOT_CORRUPT', 'more nodes than'],
  ['too few edges', changed((j) => j.snapshot.edge_count++), 'SNAPSHOT_CORRUPT', 'edges, but its header declares'],
  ['a huge count', changed((j) => (j.snapshot.node_count = 1.9e9)), 'SNAPSHOT_CORRUPT', '1,900,000,000'],
  ['a count past the limit', changed((j) => (j.snapshot.edge_count = 1e15)), 'SNAPSHOT_TOO_LARGE', 'the limit is'],
  ['a negative count', changed((j) => (j.snapshot.edge_count = -1)), 'SNAPSHOT_CORRUPT', 'not a count'],
  ['half a row', changed((j) => j.edges.pop()), 'SNAPSHOT_CORRUPT', 'middle of a row'],
  ['wrong edge counts', changed((j) => j.nodes[4]++), 'SNAPSHOT_CORRUPT', 'add up to'],
  ['an edge past the end', changed((j) => (j.edges[2] = 7e6)), 'SNAPSHOT_CORRUPT', 'edge 0 is out of range'],
  ['an edge past 32 bits', changed((j) => (j.edges[2] = 7 * 2 ** 32)), 'SNAPSHOT_CORRUPT', 'edge 0 is out of range'],
  ['an edge into a row', changed((j) => j.edges[2]++), 'SNAPSHOT_CORRUPT', 'edge 0 is out of range'],
  ['a name past the end', changed((j) => (j.nodes[1] = 999)), 'SNAPSHOT_CORRUPT', 'name is out of range'],
  ['a location past the end', changed((j) => (j.locations[0] = 7e6)), 'SNAPSHOT_CORRUPT', 'location is out of range'],
  ['an unlisted type', changed((j) => (j.nodes[0] = 99)), 'SNAPSHOT_CORRUPT', 'type 99'],
  ['an id past 32 bits', changed((j) => (j.nodes[2] = 2 ** 32)), 'NOT_A_SNAPSHOT', 'such as Julia'],
  ["Julia's types", changed((j) => j.snapshot.meta.node_types[0].push('jl_task_t')), 'NOT_A_SNAPSHOT', 'from Julia'],
  ['a zip', 'PK\x03\x04\x14\0', 'NOT_A_SNAPSHOT', 'is a zip archive. Unpack it'],
  ['a tar', tar, 'NOT_A_SNAPSHOT', 'is a tar archive'],
  ['a gzipped tar', gzipSync(tar), 'NOT_A_SNAPSHOT', 'is a tar archive'],
  ['endless members', `{"samples":[],${'"a":1,'.repeat(200)}"b":1}`, 'NOT_A_SNAPSHOT', 'over 100 members'],
  ['a negative size', changed((j) => (j.nodes[3] = -1)), 'SNAPSHOT_CORRUPT', "but found '-'"],
  ['a fraction', changed((j) => (j.nodes[3] = 1.5)), 'SNAPSHOT_CORRUPT', "but found '.'"],
  ['a number among the strings', changed((j) => j.strings.push(1)), 'SNAPSHOT_CORRUPT', 'expected a string'],
  ['no strings', changed((j) => delete j.strings), 'SNAPSHOT_CORRUPT', 'no "strings"'],
  ['a missing field', changed((j) => j.snapshot.meta.node_fields.shift()), 'SNAPSHOT_CORRUPT', 'lacks "type"'],
  ['two snapshots', text + text, 'SNAPSHOT_CORRUPT', 'expected the end of the file'],
  [
    'a log line after it',
    `${text}\n${'Wrote the snapshot. '.repeat(9)}`,
    'SNAPSHOT_CORRUPT',
    'expected the end of the file',
  ],
])('refuses %s', async (_, content, code, cause) => {
  const file = path.join(tempProject({ 'bad.heapsnapshot': content }), 'bad.heapsnapshot');
  const before = process.memoryUsage().arrayBuffers;
  for (const [input, name] of [
    [file, file],
    [Readable.from([content]), 'The input'],
  ]) {
    const error = await loadGraph(input).catch((thrown) => thrown);
    expect(error).toMatchObject({ name: 'InputError', code: expect.stringMatching(code) });
    expect(error.message).toMatch(cause);
    expect(error.message.startsWith(name)).toBe(true);
  }
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(50e6);
});

const header = text.slice(0, text.indexOf('"nodes"'));

test.each([
  ['white space', '{', ' ', '64 MB of white space'],
  ['numbers with no header', '{"nodes":[', '1234567,', 'before any header, and take more than 128 MB'],
  ['locations', `${header}"locations":[`, '0,', 'its locations take more than'],
  ['one string', `${header}"strings":["`, 'a', 'one of its strings takes more than 64 MB'],
  ['lists in a trace', `${header}"trace_tree":[`, '[],', 'belongs to no call'],
  ['an unknown member', `${header}"more":"`, 'a', 'more than 256 MB'],
])('stops reading endless %s', async (_, start, unit, cause) => {
  const block = Buffer.alloc(1_200_000, unit);
  async function* endless() {
    for (yield start; ; ) yield block;
  }
  await expect(loadGraph(endless())).rejects.toThrow(cause);
});

test('stops reading a gzip that expands as no snapshot does', async () => {
  const parts = [gzipSync(`${header}"strings":[`), ...Array(700).fill(gzipSync(Buffer.alloc(15e6, '"",')))];
  await expect(loadGraph(Readable.from(parts))).rejects.toThrow('more than 700 times its size');
});

test('reads the types that an old V8 left out of its header', async () => {
  const old = changed(({ snapshot, nodes }) => {
    snapshot.meta.node_types[0].length = 12;
    nodes[7] = 12;
  });
  expect((await loadGraph(Readable.from([old]))).type(1)).toBe('symbol');
});

test('names a missing file and a folder', async () => {
  const folder = tempProject();
  await expect(loadGraph(path.join(folder, 'gone'))).rejects.toThrow(/gone does not exist/);
  await expect(loadGraph(folder)).rejects.toThrow(/is a folder/);
});

test('calls a snapshot truncated wherever it is cut', async () => {
  const bytes = Buffer.from(text);
  const folder = tempProject(Object.fromEntries([5, 400, 700, 1100].map((end) => [end, bytes.subarray(0, end)])));
  const inputs = [
    ...[5, 400, 700, 1100].map((end) => path.join(folder, String(end))),
    ...Array.from({ length: bytes.length - 1 }, (_, at) => Readable.from([bytes.subarray(0, at + 1)])),
  ];
  for (const [at, input] of inputs.entries()) {
    await expect(loadGraph(input), `input ${at}`).rejects.toMatchObject({ code: 'SNAPSHOT_TRUNCATED' });
  }
});

matrixTest('a mutated snapshot gives a clean error, or a whole analysis of what JSON.parse sees', async () => {
  const marks = '0123456789,[]{}":\\ -x';
  const outcomes = { refused: 0, read: 0 };
  for (let seed = 0; seed < 800; seed++) {
    const random = seeded(seed);
    let mutant = text;
    if (seed % 2 === 0) {
      const at = random(text.length);
      mutant = text.slice(0, at) + marks[random(marks.length)].repeat(random(2)) + text.slice(at + random(3));
    } else {
      // Valid JSON with odd edges and types, which gets past the reader and into the analysis.
      mutant = changed(({ nodes, edges, strings }) => {
        for (let count = 1 + random(8); count > 0; count--) {
          const edge = 3 * random(edges.length / 3);
          edges.splice(edge, 3, random(7), random(strings.length), 7 * random(nodes.length / 7));
          nodes.splice(7 * random(nodes.length / 7), 2, random(15), random(strings.length));
        }
      });
    }
    const graph = await loadGraph(Readable.from([mutant])).catch((error) => error);
    if (graph instanceof Error) {
      expect(graph.name, `seed ${seed}: ${graph.stack}`).toBe('InputError');
      outcomes.refused++;
      continue;
    }
    if (seed % 2 === 1) expect(contentsOf(graph), `seed ${seed}`).toEqual(contentsOfJson(JSON.parse(mutant)));
    const options = { name: 'mutant', top: 5, showStrings: true, withStartUp: true, ids: [graph.id(3)] };
    const { answers, ...summary } = await summarizeHeap(graph, new Sources('/nowhere'), options);
    const printed = formatAnalysis(summary, options) + formatAnalysis({ ...summary, answers }, options);
    expect(printed, `seed ${seed}`).not.toMatch(/(?!\n)\p{Cc}|NaN|undefined/u);
    outcomes.read++;
  }
  expect(Math.min(outcomes.refused, outcomes.read)).toBeGreaterThan(150);
});
