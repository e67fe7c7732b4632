import { expect, test } from 'vitest';
import { formatResult } from '../../src/format-result.js';
import { renderReport } from '../../src/report/formats.js';
import { freePort, resultsOf } from '../program/programs.js';
import { runCli, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { BRIEF, scanSource } from '../support/scan.js';

const LOAD_ROWS = `function loadRows() {
  const rows = [];
  for (let id = 0; id < 1_500_000; id++) rows.push({ id, total: id / 3, lines: [id] });
  return rows;
}`;

test('a peak above the limit fails with the function that allocated it, in every format', async () => {
  const source = `${LOAD_ROWS}\nexport default () => void loadRows();`;
  const { code, report, result } = await scanSource(source, [], {
    files: { 'leakhound.config.json': '{ "maxPeak": "150MB" }' },
  });
  expect({ code, leaks: result.leaks }).toMatchObject({
    code: 1,
    leaks: [{ kind: 'peak', allocatedAt: [{ name: 'loadRows', line: 1 }] }],
  });
  expect(result.peak.heapBytes).toBeGreaterThan(100e6);
  expect(formatResult(result)).toMatch(/over the peak limit.*Growth was not judged/s);
  for (const format of ['text', 'junit', 'sarif', 'github', 'markdown', 'html'])
    expect(await renderReport(report, format, { version: '1' }), format).toMatch(
      /above the limit of 150 MB.*loadRows/s,
    );
});

matrixTest("the peak leaves out what leakhound's snapshots took", async () => {
  const source = `const kept = Array.from({ length: 300_000 }, (_, id) => ({ id, tags: [id] }));\nexport default () => kept.length;`;
  const { result } = await scanSource(source, [...BRIEF, '--snapshots', '--max-peak', '220MB']);
  expect(result.memory.filter(({ snapshot }) => snapshot)).toHaveLength(3);
  expect(result).toMatchObject({ verdict: 'clean', peak: { residentBytes: expect.any(Number) } });
  expect(formatResult(result)).not.toContain('peaked');
});

matrixTest('the request that was under way at the peak is named', async () => {
  const port = await freePort();
  const server = `${LOAD_ROWS}\nrequire('http').createServer((_, response) => response.end(String(loadRows().length))).listen(${port}, '127.0.0.1');`;
  const args = [
    'run',
    '-f',
    'json',
    '--max-peak',
    '150MB',
    '--request',
    `http://127.0.0.1:${port}/reports/{i}`,
    '--',
    process.execPath,
    'server.cjs',
  ];
  const [result] = resultsOf(await runCli(args, { cwd: tempProject({ 'server.cjs': server }) }));
  expect(result.leaks).toMatchObject([{ kind: 'peak', trigger: { request: 'GET /reports/:id' } }]);
});

test('a job that ends before it can be measured still fails for its peak', async () => {
  const cwd = tempProject({ 'job.cjs': `${LOAD_ROWS}\nloadRows();` });
  const outcome = await runCli(['run', '-f', 'json', '--max-peak', '150MB', '--', process.execPath, 'job.cjs'], {
    cwd,
  });
  expect(resultsOf(outcome)).toMatchObject([{ leaks: [{ kind: 'peak' }] }]);
  expect(outcome.code).toBe(1);
});
