import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { parseBytes, parseCount, parseDuration } from '../../src/portable/quantities.js';
import { loadSettings } from '../../src/project/load-config.js';
import { tempProject } from '../support/cli.js';

const load = (files) => loadSettings(tempProject(files));
const json = (config) => ({ 'leakhound.config.json': JSON.stringify(config) });
const TYPESCRIPT = `import { defineConfig } from 'leakhound';
const budget: string = '10kb';
export default defineConfig({ budget, ignore: [{ class: /^Café/, reason: 'known' }] });`;

test.each([
  ['TypeScript', { 'leakhound.config.ts': TYPESCRIPT }],
  ['TypeScript in a CommonJS package', { 'package.json': '{}', 'leakhound.config.ts': TYPESCRIPT }],
  ['UTF-16 TypeScript', { 'leakhound.config.ts': Buffer.from(`\ufeff${TYPESCRIPT}`, 'utf16le') }],
  [
    'an ES module in a CommonJS package',
    { 'package.json': '{ "type": "commonjs" }', 'leakhound.config.js': TYPESCRIPT.replace(': string', '') },
  ],
  [
    'a module that prints, waits and leaves a timer',
    { 'leakhound.config.js': `console.log(await 1); setInterval(() => {}, 9);${TYPESCRIPT.replace(': string', '')}` },
  ],
  [
    'CommonJS',
    { 'leakhound.config.cjs': `module.exports = { budget: 1e4, ignore: [{ class: /^Café/, reason: 'known' }] };` },
  ],
])('reads %s', (_, files) => {
  const settings = load(files);
  expect(settings).toMatchObject({ budgetBytes: 10_000, ignore: [{ class: [/^Café/], reason: 'known' }] });
  expect(fs.readdirSync(settings.root).filter((name) => name.startsWith('.'))).toEqual([]);
});

const text = '{\r\n  "track": "Café"\r\n}\r\n';
test.each([
  ['a BOM', Buffer.from(`\ufeff${text}`)],
  ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['UTF-16 with no BOM', Buffer.from(text, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
])('reads JSON with CRLF and %s', (_, bytes) => {
  expect(load({ 'leakhound.config.json': bytes }).track).toEqual(['Café']);
});

test('finds the key in package.json from a folder below, and resolves paths against it', () => {
  const leakhound = { duration: '1m30s', warmup: 0, baseline: 'ci/known.json' };
  const root = tempProject({
    'package.json': JSON.stringify({ leakhound }),
    'src/a.js': '',
    'inner/package.json': '{}',
  });
  expect(loadSettings(path.join(root, 'src'))).toMatchObject({
    root,
    durationMs: 90_000,
    warmup: 0,
    baseline: path.join(root, 'ci/known.json'),
  });
  expect(loadSettings(path.join(root, 'inner')).file).toBeUndefined();
});

test.each([
  [json({ budegt: 1 }), 'Unknown key "budegt". Did you mean "budget"?'],
  [json({ timeoutMs: 1 }), 'Did you mean "timeout"?'],
  [json({ ignore: [{ clas: 'A', reason: 'r' }] }), 'in ignore[0]. Did you mean "class"?'],
  [json({ ignore: [{ class: 'A' }] }), 'ignore[0] needs a reason'],
  [json({ ignore: [{ reason: 'r' }] }), 'needs one of class, holder'],
  [json({ ignore: [{ holder: '', reason: 'r' }] }), 'ignore[0].holder must be a string that is not empty'],
  [json({ ignore: [{ resource: 'sockets', reason: 'r' }] }), 'Did you mean "socket"?'],
  [json({ duration: 30 }), 'duration needs a unit: write 30s or 30ms'],
  [json({ jobs: 0 }), 'jobs must be a whole number of at least 1'],
  [json([]), 'must be an object'],
  [{ 'leakhound.config.json': '{\n"jobs": 1,\n}' }, 'on line 3'],
  [{ 'leakhound.config.json': Buffer.from(text, 'latin1') }, 'line 2 is not UTF-8'],
  [{ ...json({}), 'leakhound.config.js': '' }, 'more than one config'],
  [{ 'leakhound.config.js': 'export const jobs = 1;' }, 'no default export'],
  [{ 'leakhound.config.js': 'throw new Error("boom");' }, 'leakhound.config.js: boom'],
  [{ 'leakhound.config.js': 'process.exit(0);' }, 'ended the process'],
])('refuses a bad config (%#)', (files, message) => {
  expect(() => load(files)).toThrow(message);
});

test('quantities are read as people type them', () => {
  expect(['512', '10kb', '1.5 MB', '2KiB', '1,000 bytes', 0].map((size) => parseBytes(size))).toEqual([
    512, 1e4, 1.5e6, 2048, 1000, 0,
  ]);
  expect(['500ms', '30s', '2 min', '1h 30m', '.5S'].map((time) => parseDuration(time))).toEqual([
    500, 3e4, 12e4, 54e5, 500,
  ]);
  expect(['5000', '5,000', '5_000', '1.1k'].map((count) => parseCount(count))).toEqual([5000, 5000, 5000, 1100]);
  for (const bad of ['', '-1', '1,5kb', '10 apples', '1kb 2kb', '1constructor'])
    expect(() => parseBytes(bad)).toThrow('must be a size');
  for (const bad of ['', '-1s', '1m30', 'soon', '9999h']) expect(() => parseDuration(bad)).toThrow('must be');
  for (const bad of ['', '1.5', '0', '1e3']) expect(() => parseCount(bad)).toThrow('whole number');
});
