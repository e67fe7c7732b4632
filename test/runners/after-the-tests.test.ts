import { describe, expect, test } from 'vitest';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { suite } from './suite.js';

const LISTEN = "require('node:http').createServer().listen(0, '127.0.0.1')";
const APP = `exports.server = ${LISTEN};\nsetInterval(() => {}, 1000);`;
const FAIL = { 'leakhound.config.json': '{ "openHandles": "fail" }' };

describe('why a run does not exit', () => {
  test('Jest, with only the setup entry: what a module opened', async () => {
    const { printed } = suite('jest', {
      'jest.config.json': '{ "transform": {}, "setupFilesAfterEnv": ["leakhound/jest/setup"] }',
      'app.js': APP,
      'a.test.js': "require('./app.js'); test('loads', () => {});",
    }).start();
    const [output] = await printed(/[\s\S]*Tests: +1 passed/);
    expect(output).toMatch(/server × 1, left open\n.*app\.js:1:/);
    expect(output).toMatch(/interval × 1, left open\n.*app\.js:2:1/);
  });

  test.each([
    ['', /server × 1, left open\n +held by +server on 127\.0\.0\.1/],
    ["require('leakhound/jest/reporter');", /server × 1, left open\n.*global\.js:1:/],
  ])('Jest: what a global set-up that begins with "%s" opened', async (head, finding) => {
    const { code, output } = await suite('jest', {
      ...FAIL,
      'global.js': `${head} module.exports = () => new Promise((resolve) => ${LISTEN}.on('listening', resolve));`,
      'a.test.js': "test('passes', () => {});",
    }).run(['--globalSetup=./global.js']);
    expect(output).toMatch(finding);
    expect(code).toBe(1);
  });

  test("Vitest: a plugin's server, which fails nothing unasked", async () => {
    const { code, output } = await suite('vitest', {
      'vitest.config.mjs': `import http from 'node:http'; import { leakhound } from 'leakhound/vitest/plugin';
        const side = { name: 'side', configureServer() { http.createServer().listen(0, '127.0.0.1'); } };
        export default { plugins: [side, leakhound()], test: { teardownTimeout: 1000 } };`,
      'a.test.js': "test('passes', () => {});",
    }).run();
    expect(output).toMatch(/keep it from exiting[\s\S]*server × 1, left open\n.*vitest\.config\.mjs:2:/);
    expect(code).toBe(0);
  });

  test.each(['mocha', 'node-test'])('%s: what a module opened, which ends the run when asked to', async (runner) => {
    const head = runner === 'mocha' ? '' : "const { it } = require('node:test');";
    const files = { ...FAIL, 'app.js': APP, 'a.test.js': `${head} require('./app.js'); it('loads', () => {});` };
    const { code, output } = await suite(runner, files).run();
    expect(output).toMatch(/keep it from exiting[\s\S]*server × 1, left open\n.*app\.js:1:/);
    expect(code).toBe(1);
  });

  test('node:test shows a finding while the server that it is about still holds the run', async () => {
    const { printed, child } = suite('node-test', {
      'leakhound.config.json': '{ "openHandles": "off", "settleMs": 0 }',
      'a.test.js': `require('node:test')('forgets', (t, done) => { ${LISTEN}.on('listening', done); });`,
    }).start();
    await printed(/forgets +leaking\s+1\) server × 1, left open/);
    expect(child.exitCode).toBeNull();
  });
});

describe('finished test files', () => {
  const files = (body, length = 4) =>
    Object.fromEntries(Array.from({ length }, (_, n) => [`f${n}.test.js`, `${body}\ntest('passes', () => {});`]));
  const WRAP = "const os = require('node:os');\nconst earlier = os.hostname;\nos.hostname = () => earlier();";

  matrixTest.each([
    ['jest', '--runInBand', 4],
    // One of the workers gets at least four.
    ['vitest', '--pool=vmThreads --maxWorkers=2', 7],
  ])('%s names the wrapper that holds them, and fails nothing', async (runner, flags, count) => {
    const { code, summary } = await suite(runner, { 'wrap.js': WRAP, ...files("require('./wrap.js');", count) }).run(
      flags.split(' '),
    );
    expect(summary).toMatch(/finished test file × 3.*\n +created at .*wrap\.js:3:15/);
    expect(summary).toMatch(/held by +require\('node:os'\)\s+└ \.hostname +← remove this reference/);
    expect(code).toBe(0);
  });

  test('leakhound holds none itself, not even one whose tests were all skipped', async () => {
    const { output } = await suite('jest', {
      ...files("const { track } = require('leakhound'); test('tracks', () => { new (track(class {}))(); });"),
      'skipped.test.js': `test.skip('skipped', () => {}); // ${'Jest runs the largest file first. '.repeat(9)}`,
      'environment.js': `const { TestEnvironment } = require('jest-environment-node');
        const realms = [];
        module.exports = class extends TestEnvironment {
          async setup() { realms.push(new WeakRef(require('node:vm').runInContext('Object', this.getVmContext()))); }
        };
        module.exports.countAlive = async () => {
          const session = new (require('node:inspector/promises').Session)();
          session.connect();
          const alive = setInterval(() => {}, 1);
          for (let pass = 0; pass < 5; pass++) await session.post('HeapProfiler.collectGarbage');
          clearInterval(alive);
          return realms.slice(0, -1).filter((realm) => realm.deref()).length + ' of ' + realms.length;
        };`,
      'teardown.js':
        "module.exports = async () => console.log('alive:', await require('./environment.js').countAlive());",
    }).run(['--runInBand', '--env=./environment.js', '--globalTeardown=./teardown.js']);
    expect(output).toContain('alive: 0 of 5');
    expect(output).not.toContain('finished test file');
  });
});

describe('Jest', () => {
  test('under jsdom, an interval is blamed on its own test however often it fires', async () => {
    const { summary } = await suite('jest', {
      'a.test.js': `let onTick; const tick = () => new Promise((resolve) => { onTick = resolve; });
        test('leaves', async () => { setInterval(() => onTick?.(), 5); await tick(); });
        test('is clean', async () => { await tick(); await tick(); });`,
    }).run(['--env=jsdom']);
    expect(summary).toMatch(/leaks in 1 test[\s\S]*interval × 1, left open\n.*a\.test\.js:2:[\s\S]*› leaves/);
  });

  test.each(['.', ...inMatrix('oldest')])(
    '(%s) lines are right when a transformer returns its map apart',
    async (versions) => {
      const files = {
        'transform.js': `exports.process = (source, file) => ({
        code: '\\n\\n\\n' + source,
        map: { version: 3, sources: [file], names: [], mappings: ';;;AAAA' + ';AACA'.repeat(9) },
      });`,
        'a.test.js': "test('leaves', () => {\n  setTimeout(() => {}, 9000).unref();\n});\n\n\n",
      };
      const transform = JSON.stringify({ 'a\\.test\\.js$': './transform.js' });
      const { summary } = await suite('jest', files, versions).run([`--transform=${transform}`]);
      expect(summary).toMatch(/opened at +a\.test\.js:2:1/);
    },
  );
});
