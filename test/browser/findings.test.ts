// One scan of a minified page that has every kind of leak at once.
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { skipBrowser } from '../support/browser.js';
import { runCli } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { lineAt, scanJson } from '../support/scan.js';
import { scenario, serveShop, shopProject, visit } from './shop.js';

const { url } = await serveShop();
const cwd = shopProject({ 'a.scenario.mjs': scenario(`${url}?leaks=all`, `await ${visit('/orders')}`) }, afterAll);
const REPORTS = ['a.json', 'a.html', 'a.sarif', 'a.xml', 'a.md', 'a.txt'];

/** Title, holder, the line that adds, and a word of the hint. */
const FINDINGS: [string, RegExp, string, string][] = [
  [
    'function fitColumns',
    /^'resize' listener on window .*element → <section>/,
    "addEventListener('resize'",
    'removeEventListener',
  ],
  ['function showTime', /^setInterval \(20 s\)/, 'setInterval(', 'clearInterval'],
  ['function turn', /^requestAnimationFrame/, 'requestAnimationFrame(turn)', 'cancelAnimationFrame'],
  ['function placeTooltip', /^ResizeObserver of <nav>/, 'observer.observe(', 'disconnect()'],
  ['function applyTheme', /^media query/, "query.addEventListener('change'", 'media query'],
  ['removed <iframe>', /^previews /, 'previews.add(', 'removed <iframe>'],
  ['object URL', /^URL.createObjectURL/, 'URL.createObjectURL(', 'revokeObjectURL'],
  ['attached <aside>', /^<body> in the document/, 'document.body.append(', 'stay in it'],
  ['Draft', /^drafts /, 'drafts.set(', 'stay in the Map'],
  ['detached <section>', /^tables /, 'tables.push(', 'detached <section> of 20 nodes'],
];

// It takes over two minutes.
describe.skipIf(skipBrowser || !process.env.MATRIX)('a page with ten leaks', () => {
  let scan: Awaited<ReturnType<typeof scanJson>>;
  beforeAll(async () => {
    const outputs = REPORTS.flatMap((file) => ['--output', file]);
    scan = await scanJson(['a.scenario.mjs', '--keep-snapshots', 'kept', ...outputs], { cwd });
  }, 600_000);

  test('has one finding for each', () => {
    expect(scan.code).toBe(1);
    expect(scan.result.leaks.map(({ title }) => title).sort()).toEqual(FINDINGS.map(([title]) => title).sort());
  });

  test.each(FINDINGS)('%s has its holder, its line and a hint', (title, holder, added, hint) => {
    const leak = scan.result.leaks.find((each) => each.title === title);
    expect(leak.holders.map(({ text }) => text)).toEqual([expect.stringMatching(holder)]);
    expect(leak.addedAt[0].file).toBe('widgets.js');
    expect(lineAt(leak.addedAt[0], cwd)).toContain(added);
    expect(leak.hint).toContain(hint);
    expect(leak.perIteration.count).toBeCloseTo(1, 0);
  });

  test('an object URL has the bytes of its blob', () => {
    expect(scan.result.leaks.find(({ title }) => title === 'object URL').perIteration.bytes).toBe(50_000);
  });

  test.each(REPORTS)('%s has the findings, and none of the text or attributes of the page', (file) => {
    const report = fs.readFileSync(path.join(cwd, file), 'utf8');
    expect(report).toContain('fitColumns');
    expect(report).not.toMatch(/hunter2|Leakhound[A-Z]/);
  });

  matrixTest('diff and analyze speak of its snapshots in the same words', async () => {
    const diff = await runCli(['diff', 'kept'], { cwd });
    for (const words of ["'resize' listener on window", 'ResizeObserver', 'removed <iframe>', 'attached <aside>'])
      expect(diff.stdout).toContain(words);
    const analysis = await runCli(['analyze', 'kept/s3.heapsnapshot', '--format', 'json'], { cwd });
    expect(JSON.parse(analysis.stdout).detachedTrees).toContainEqual(
      expect.objectContaining({ className: '<section>' }),
    );
    expect(diff.stdout + analysis.stdout).not.toMatch(/hunter2|native handle/);
  });
});
