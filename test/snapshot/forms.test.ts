import fs from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { loadGraph } from '../../src/graph/load-graph.js';
import { tempProject } from '../support/cli.js';
import { seeded } from '../support/random.js';
import { contentsOf, contentsOfJson, inChunks, sampleHeap } from './contents.js';

const json = sampleHeap().toJSON();
const text = JSON.stringify(json);
const expected = contentsOfJson(json);
const ascii = (source) => source.replace(/[^\0-~]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
const sorted = (order) => (_, value) =>
  value?.constructor === Object ? Object.fromEntries(order(Object.entries(value).sort())) : value;

const FORMS = {
  compact: text,
  'with escapes for all that is not ASCII': ascii(text).replaceAll('/', '\\/'),
  'with a line feed before commas, as Node 20 writes': text.replace(/(\d),(?=\d+,\d)/g, '$1\n,'),
  'pretty-printed': JSON.stringify(json, undefined, 2),
  'with CRLF and tabs': `\r\n${JSON.stringify(json, undefined, '\t').replaceAll('\n', '\r\n')}\r\n`,
  'with sorted keys': JSON.stringify(
    json,
    sorted((entries) => entries),
  ),
  'with the keys in reverse': JSON.stringify(
    json,
    sorted((entries) => entries.reverse()),
  ),
  'with members of a later V8': JSON.stringify({ title: 'a "}', ...json, scopes: [[1, '\\'], { ']': null }], last: 7 }),
  'with a BOM': `\ufeff${text}`,
  'as UTF-16 LE': Buffer.from(`\ufeff${text}\r\n`, 'utf16le'),
  'as UTF-16 LE with no BOM': Buffer.from(text, 'utf16le'),
  'as UTF-16 BE': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  gzipped: gzipSync(text),
  'gzipped in two parts': Buffer.concat([gzipSync(text.slice(0, 100)), gzipSync(text.slice(100))]),
  'as gzipped UTF-16': gzipSync(Buffer.from(`\ufeff${text}`, 'utf16le')),
};

test.each(Object.entries(FORMS))('reads a snapshot %s, from a file and cut anywhere', async (_, content) => {
  const file = path.join(tempProject({ 'heap.dump': content }), 'heap.dump');
  expect(contentsOf(await loadGraph(file))).toEqual(expected);
  for (const [seed, longest] of [1, 3, 7, 20, 90, 400].entries()) {
    const chunks = inChunks(Buffer.from(content), seeded(seed), longest);
    expect(contentsOf(await loadGraph(chunks)), `seed ${seed}`).toEqual(expected);
  }
});

test('takes the order of fields and types from the header', async () => {
  const { meta } = structuredClone(json.snapshot);
  const reverseRows = (numbers, width) => numbers.map((_, at) => numbers[at - (at % width) + width - 1 - (at % width)]);
  for (const list of [meta.node_fields, meta.node_types, meta.edge_fields, meta.edge_types]) list.reverse();
  const snapshot = { ...json.snapshot, meta };
  const reversed = { ...json, snapshot, nodes: reverseRows(json.nodes, 7), edges: reverseRows(json.edges, 3) };
  expect(contentsOf(await loadGraph(Readable.from([JSON.stringify(reversed)])))).toEqual(expected);
});

test.each([5, 60, 3000])('reads runs of quotes and backslashes in chunks of up to %i bytes', async (longest) => {
  const random = seeded(longest);
  const heap = sampleHeap();
  const pieces = ['"', '\\', '\\\\', 'a', 'é', '#!', 'plain text '.repeat(5)];
  const texts = Array.from({ length: 200 }, (_, count) =>
    Array.from({ length: count % 20 }, () => pieces[random(pieces.length)]),
  );
  const strings = texts.map((parts) => heap.string(parts.join('')));
  const graph = await loadGraph(inChunks(Buffer.from(heap.text()), random, longest));
  expect(strings.map(({ index }) => graph.name(index))).toEqual(strings.map(({ name }) => name));
});

test('reads a string that is longer than the window', async () => {
  const heap = sampleHeap();
  const long = heap.string('é"\\\n'.repeat(200_000));
  const file = path.join(tempProject({ heap: heap.text() }), 'heap');
  expect((await loadGraph(pathToFileURL(file))).name(long.index)).toBe(long.name);
});

test('reports progress up to the size of the file, and stops when told to', async () => {
  const file = path.join(tempProject({ heap: text.replace('"nodes":[', `$&${' '.repeat(20e6)}`) }), 'heap');
  const seen = [];
  await loadGraph(file, { onProgress: ({ bytesRead, totalBytes }) => seen.push(bytesRead / totalBytes) });
  expect(seen.length).toBeGreaterThan(2);
  expect(seen).toEqual([...seen.slice(0, -1).sort(), 1]);

  const stop = new AbortController();
  const loading = loadGraph(file, { signal: stop.signal, onProgress: () => stop.abort(new Error('enough')) });
  await expect(loading).rejects.toThrow('enough');
  fs.rmSync(file);
});
