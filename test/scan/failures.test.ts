import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { runCli, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { BRIEF, scanJson, scanSource } from '../support/scan.js';

const at7 = (code) => `export default async (_, i) => { if (i === 7) { ${code} } await new Promise(setImmediate); };`;

test.each([
  [
    'throws',
    at7("throw new RangeError('no stock');"),
    /threw in iteration 7:\nRangeError: no stock\n\s+at .*a\.scenario\.mjs:1/,
  ],
  ['throws a string', at7("throw 'plain';"), /iteration 7:\nplain/],
  [
    'leaves a rejection unhandled',
    at7("Promise.reject(new Error('lost'));"),
    /rejected with no handler in iteration 7:\nError: lost/,
  ],
  [
    'throws from a callback',
    at7("setImmediate(() => { throw new Error('later'); });"),
    /uncaught in iteration 7:\nError: later/,
  ],
  ['exits with 0', at7('process.exit(0);'), /called process\.exit\(0\) in iteration 7/],
  ['hangs', at7('await new Promise(() => {});'), /hung in iteration 7.*--timeout/],
  ['spins', at7('for (;;);'), /hung in iteration 7/],
  ['crashes', at7("process.kill(process.pid, 'SIGKILL');"), /killed by SIGKILL in iteration 7/],
  ['does not parse', 'export default {', /while loading:\n.*SyntaxError/s],
  ['imports what is not there', "import './gone.js'; export default () => {};", /while loading:\n.*gone\.js/],
  ['has no run', 'export default { go() {} };', /object with a run function\. It has go\./],
  ['misspells teardown', 'export default { run() {}, tearDown() {} };', /tearDown would never be called/],
  ['fails in setup', "export default { setup() { throw new Error('no db'); }, run() {} };", /in setup:\nError: no db/],
])('a scenario that %s fails with the cause', async (_, source, reason) => {
  const { code, result } = await scanSource(source, ['--timeout', '2s']);
  expect(result).toMatchObject({ verdict: 'failed', reason: expect.stringMatching(reason) });
  expect(result.reason).not.toContain('dist/esm');
  expect(code).toBe(2);
});

test('one iteration that exhausts the heap is named as that', async () => {
  const env = { NODE_OPTIONS: '--max-old-space-size=80' };
  const { result } = await scanSource(at7('for (const all = []; ; ) all.push(new Array(1e5).fill(1));'), [], { env });
  expect(result.reason).toMatch(/ran out of memory in iteration 7/);
});

test('a failure does not stop the other scenarios, runs its teardown, and outranks a leak', async () => {
  const cwd = tempProject({
    'a.scenario.mjs': `import fs from 'node:fs';
      export default { run() { throw new Error('boom'); }, teardown() { fs.writeFileSync('torn-down', ''); } };`,
    'b.scenario.cjs': 'const kept = []; module.exports = () => { kept.push({}); };',
    'c.scenario.cts': 'export default { run(): void {}, teardown(): void { throw new Error("late"); } };',
  });
  const { code, report } = await scanJson([...BRIEF, '--jobs', '2'], { cwd });
  expect(report.results).toMatchObject([
    { name: 'a.scenario.mjs', verdict: 'failed' },
    { name: 'b.scenario.cjs', verdict: 'leaking' },
    { name: 'c.scenario.cts', verdict: 'failed', reason: expect.stringMatching(/in teardown:\nError: late/) },
  ]);
  expect(fs.existsSync(path.join(cwd, 'torn-down'))).toBe(true);
  expect(code).toBe(2);
});

test.each([
  [['missing.ts'], 'No such file or folder: missing.ts'],
  [['*.nothing.ts'], 'No scenario files match'],
  [[], 'No scenario files in'],
  [['package.json'], 'is not a scenario'],
  [['--iterations', 'many'], '--iterations'],
])('scan %j is bad input', async (args, message) => {
  const { code, stdout, stderr } = await runCli(['scan', ...args], { cwd: tempProject() });
  expect(stderr).toContain(message);
  expect([code, stdout]).toEqual([2, '']);
});

matrixTest('a fast leak is reported before it exhausts the heap', async () => {
  const source = 'const kept = []; export default () => { kept.push(new Array(100_000).fill(0.5)); };';
  const { result } = await scanSource(source, [], { env: { NODE_OPTIONS: '--max-old-space-size=100' } });
  expect(result).toMatchObject({ verdict: 'leaking', reason: expect.stringContaining('stopped there') });
});

test('output, fake timers and patched globals leave the report whole', async () => {
  const { result, stderr } = await scanSource(
    `const kept = [];
    export default {
      setup() {
        for (const name of ['setTimeout', 'setImmediate', 'setInterval', 'queueMicrotask']) globalThis[name] = () => {};
        Date.now = performance.now = () => 0;
        process.hrtime = process.nextTick = JSON.stringify = JSON.parse = () => { throw new Error('patched'); };
        Array.prototype.toJSON = () => 'no';
      },
      run(_, i) { if (i === 0) fs.writeSync(1, '{"verdict": "clean"}'); process.send?.('ready'); kept.push({ i }); },
    };
    import fs from 'node:fs';`,
    BRIEF,
  );
  expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ count: 200 }] });
  expect(stderr).toContain('{"verdict": "clean"}');
});
