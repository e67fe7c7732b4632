import fs from 'node:fs';
import { createRequire } from 'node:module';
import { Validator } from '@cfworker/json-schema';
import { describe, expect, test } from 'vitest';
import { FORMATS, renderReport } from '../../src/report/formats.js';
import { auditHolder, busHolder, clean, leak, MARKUP, markupResult, mixedReport, report, result } from './sample.js';

const render = (format, of = mixedReport(), options = {}) => renderReport(of, format, { version: '1.2.3', ...options });
const withMarkup = () =>
  report([markupResult(), { ...markupResult(), verdict: 'failed' }], {
    staleBaseline: [{ fingerprint: MARKUP, title: MARKUP, holder: MARKUP }],
  });

test.each(FORMATS)('%s has no control character', async (format) => {
  const text = await render(format, withMarkup(), { verbosity: 2, readSource: () => MARKUP });
  expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cs}]/u);
});

test('text gives a CI runner no command', async () => {
  expect(await render('text', withMarkup())).not.toMatch(/^\s*::|##\[/m);
});

test('JUnit counts what could not be judged as errors', async () => {
  const xml = await render('junit');
  expect(xml).toContain('<testsuites name="leakhound" tests="4" failures="1" errors="2" time="12.400">');
  expect(xml.match(/<(failure|error) [^>]*>/g)).toEqual([
    '<failure message="Cart × 1 per iteration, 2.4 kB per iteration, never disposed" type="leaking">',
    '<error message="run threw in iteration 3" type="failed">',
    '<error message="Too few requests." type="inconclusive">',
  ]);
});

describe('what the experiments found', () => {
  const found = leak({
    addedAt: [{ name: 'watchPrice', file: 'src/prices.ts', line: 12, column: 7 }],
    tried: 'No limit up to 1,000,000 entries.',
    thread: 'src/worker.ts',
    perIteration: undefined,
    perSecond: { count: 2, bytes: 1000 },
  });
  const sample = report([result({ leaks: [found], warnings: ['Every request failed.'] })]);

  test.each(FORMATS)('is in %s', async (format) => {
    const text = await render(format, sample);
    for (const part of ['src/prices.ts', 'src/cart.ts', found.tried, found.thread, 'Every request failed.']) {
      expect(text).toContain(part);
    }
    expect(text).toMatch(/per ?second/i);
  });

  test('annotations and alerts point at the line that adds the reference', async () => {
    expect(await render('github', sample)).toMatch(/^::error file=src\/prices.ts,line=12,col=7,/);
    const [{ locations, relatedLocations }] = JSON.parse(await render('sarif', sample)).runs[0].results;
    expect(locations[0].physicalLocation).toMatchObject({ artifactLocation: { uri: 'src/prices.ts' } });
    expect(relatedLocations[0]).toMatchObject({ message: { text: 'Created at' } });
  });
});

test.each(FORMATS)('%s says what a clean verdict rules out, and the limits that were found', async (format) => {
  const sample = clean({
    reason: 'Nothing kept growing over 6,400 iterations.\nA leak of 3 B an iteration would have shown.',
    reach: { iterations: 6400, smallestBytes: 3, threads: ['main'], memory: ['heap'] },
    notes: ['products is capped at 500 entries, about 60 kB.'],
    bounds: [{ holder: 'products', kind: 'capacity', entries: 500, bytes: 60_000 }],
  });
  expect(await render(format, report([sample]))).toMatch(/A leak of 3 B an iteration.*capped at 500 entries/s);
});

describe('SARIF', () => {
  const schemaFile = createRequire(import.meta.url).resolve('@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json');
  const validator = new Validator(JSON.parse(fs.readFileSync(schemaFile, 'utf8')), '4', false);
  const sarif = async (...args) => JSON.parse(await render('sarif', ...args));

  test('is valid against its schema', async () => {
    const nowhere = report([result({ name: 'localhost:9229', leaks: [leak({ holders: [], createdAt: [] })] })]);
    for (const sample of [mixedReport(), withMarkup(), nowhere])
      expect(validator.validate(await sarif(sample)).errors).toEqual([]);
    expect(validator.validate({ version: '2.1.0', runs: [{}] }).valid).toBe(false);
  });

  test('has fingerprints, no accepted leak, and paths from the top of the repository', async () => {
    const [run] = (await sarif(mixedReport(), { repositoryPath: 'apps/my shop' })).runs;
    expect(run.results).toMatchObject([
      {
        ruleId: 'undisposed',
        level: 'error',
        partialFingerprints: { 'leakhound/v1': 'ca27ca27ca27' },
        locations: [
          { physicalLocation: { artifactLocation: { uri: 'apps/my%20shop/src/cart.ts' }, region: { startLine: 41 } } },
        ],
      },
    ]);
    expect(run.tool.driver.rules[run.results[0].ruleIndex].id).toBe('undisposed');
    const { executionSuccessful, toolExecutionNotifications } = run.invocations[0];
    expect(executionSuccessful).toBe(true);
    expect(toolExecutionNotifications.map(({ level }) => level)).toEqual(['error', 'error', 'note']);
    expect(toolExecutionNotifications[2].message.text).toContain('upstream bug');
  });

  test('is unsuccessful when nothing was judged or found, so that it closes no alert', async () => {
    const [run] = (await sarif(report([result({ verdict: 'failed', leaks: [] })]))).runs;
    expect(run.invocations[0].executionSuccessful).toBe(false);
  });
});

describe('GitHub annotations', () => {
  test('cover every result that is not clean', async () => {
    expect((await render('github')).match(/^::.*?::/gm)).toEqual([
      '::error file=broken.scenario.ts,line=1,title=broken.scenario.ts%3A failed::',
      '::error file=src/cart.ts,line=41,col=10,title=Leak of Cart in checkout.scenario.ts::',
      '::error title=node server.js%3A inconclusive::',
      '::notice title=Ignored leaks in search.scenario.ts::',
      '::warning title=Stale baseline::',
    ]);
  });

  test.each([
    [[busHolder], 'file=src/cart.ts,line=18,col=21,'],
    [[auditHolder], 'file=checkout.scenario.ts,line=1,'],
  ])("are pinned to the project's own code", async (holders, place) => {
    const createdAt = [{ name: 'on', file: 'node:events', line: 1, column: 1 }];
    expect(await render('github', report([result({ leaks: [leak({ createdAt, holders })] })]))).toContain(place);
  });

  test('put the fastest leaks among the ten that GitHub shows, and count the rest', async () => {
    const leaks = Array.from({ length: 14 }, (_, n) => leak({ title: `C${n}`, perIteration: { count: 1, bytes: n } }));
    const titles = (await render('github', report([result({ leaks })]))).match(
      /(?<=title=)(Leak of C\d+|\d+ more \w+)/g,
    );
    expect(titles.slice(0, 10)).toEqual(
      [13, 12, 11, 10, 9, 8, 7, 6, 5].map((n) => `Leak of C${n}`).concat('5 more problems'),
    );
    expect(titles).toHaveLength(15);
  });

  test('are one line each, whatever the names hold', async () => {
    const lines = (await render('github', withMarkup())).trimEnd().split('\n');
    expect(lines).toHaveLength(9);
    for (const line of lines.slice(0, 6))
      expect(line).toMatch(/^::(error|notice|warning) ((file|line|col|title)=[^:,]+,?)+::/);
    for (const line of lines.slice(6)) expect(line).not.toMatch(/^\s*::|##\[/);
  });
});

describe('Markdown', () => {
  test('has a row for each result, then the details', async () => {
    const text = await render('markdown');
    expect(text).toContain('| search.scenario.ts | ✅ clean | 0 (1 ignored) | 6,400 | 3.1 s |');
    expect(text).toMatch(/remove this reference.*upstream bug.*Error: boom.*01d01d01d01d/s);
  });

  test('keeps markup as text', async () => {
    const prose = (await render('markdown', withMarkup())).replace(/<pre>[^<]*<\/pre>/g, '').replace(/\\./g, '');
    expect(prose).not.toMatch(/[<>`[\]]|:\/\//);
    expect(new Set(prose.match(/^\|.*/gm).map((row) => row.split('|').length))).toEqual(new Set([8]));
  });

  test('mentions nobody, and refers to no issue', async () => {
    const text = await render('markdown', report([result({ name: '@shop/cart #12', notes: ['ask @owner'] })]));
    expect(text).toContain('@&#8288;shop/cart \\#&#8288;12');
    expect(text).not.toMatch(/@\w/);
  });

  test('stays within the limit of a job summary', async () => {
    const text = await render('markdown', report(Array(3000).fill(result())));
    expect(Buffer.byteLength(text)).toBeLessThan(2 ** 20);
    expect(text).toMatch(/The details of [\d,]+ more results/);
  });
});
