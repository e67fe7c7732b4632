// Looks for false alarms: 500 clean tests, run again and again under Vitest and Jest.
// Usage: npm run build && node bench/clean-suite.mjs [runs, default 20] [vitest|jest]
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { installRunners, makeProject, modules } from '../test/runners/project.mjs';

const runs = Number(process.argv[2] ?? 20);
const FILES = 2;
const TESTS = 500;

const BODIES = [
  'new Cart().close();',
  'const cart = new Cart(); await pause(1); bus.emit("price", 2); expect(cart.total).toBe(2); cart.close();',
  'for (let i = 0; i < 200; i++) new Lease().release();',
  'const [a, b] = [new Lease(), new Lease()]; a.other = b; b.other = a; expect(a).toEqual(b); a.release(); b.release();',
  'const lease = new Lease(); setTimeout(() => lease.release(), 3);',
  'const lease = new Lease(); const timer = setInterval(() => lease, 1); await pause(2); clearInterval(timer); lease.release();',
  'runner.useFakeTimers(); const lease = new Lease(); setTimeout(() => lease.release(), 9000); runner.runAllTimers(); runner.useRealTimers();',
  'const spy = runner.fn(); const lease = new Lease(); spy(lease); expect(spy).toHaveBeenCalledWith(lease); lease.release(); spy.mockClear();',
  'const file = await fs.promises.open("package.json"); const lease = new Lease(); await file.readFile(); await file.close(); lease.release();',
  'const lease = new Lease(); await expect(Promise.reject(new Error("no"))).rejects.toThrow("no"); lease.release();',
  'const lease = new Lease(); expect(() => { lease.release(); throw new Error("no"); }).toThrow();',
  `const server = http.createServer((_, reply) => { new Cart().close(); reply.end(); });
   await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
   await new Promise((resolve) => http.get({ host: "127.0.0.1", port: server.address().port }, (reply) => reply.resume().on("end", resolve)));
   server.close();`,
  'expect(1 + 1).toBe(2);',
];

function suite(header, file) {
  const count = TESTS / FILES;
  const tests = Array.from(
    { length: count - 20 },
    (_, i) => `test('${i}', async () => { ${BODIES[(i + file) % BODIES.length]} });`,
  );
  return `${header}
    detectLeaks();
    ${tests.join('\n')}
    describe('with a fixture', () => {
      let cart;
      beforeEach(() => { cart = new Cart(); });
      afterEach(() => cart.close());
      for (let i = 0; i < 10; i++) test('fixture ' + i, () => expect(cart.total).toBe(0));
    });
    for (let i = 0; i < 10; i++) test.concurrent('concurrent ' + i, async () => { const lease = new Lease(); await pause(i); lease.release(); });`;
}

const SHOP = '{ Cart, Lease, bus, pause }';
const RUNNERS = {
  vitest: {
    ending: 'test.mjs',
    header: `import { afterEach, beforeEach, describe, expect, test, vi as runner } from 'vitest'; import { detectLeaks } from 'leakhound/vitest'; import ${SHOP} from './cart.js'; import fs from 'node:fs'; import http from 'node:http';`,
    command: [`${modules}/vitest/vitest.mjs`, 'run', '.test.mjs'],
    variants: ['--pool=forks', '--pool=threads', '--pool=vmThreads', '--coverage.enabled', '--environment=jsdom'],
  },
  jest: {
    ending: 'spec.js',
    header: `const { detectLeaks } = require('leakhound/jest'), ${SHOP} = require('./cart.js'), fs = require('node:fs'), http = require('node:http'), runner = jest;`,
    command: [`${modules}/jest/bin/jest.js`, '.spec.js'],
    variants: ['--runInBand', '--maxWorkers=2', '--coverage', '--coverage --coverageProvider=v8', '--env=jsdom'],
  },
};

installRunners();
const files = { 'cart.js': fs.readFileSync(new URL('../test/runners/projects/shop/cart.js', import.meta.url), 'utf8') };
for (const { ending, header } of Object.values(RUNNERS)) {
  for (let file = 0; file < FILES; file++) files[`part${file}.${ending}`] = suite(header, file);
}
const cwd = makeProject(files);
try {
  console.log(
    `Node ${process.version}\n\n| Runner | Runs in which all ${TESTS} tests passed | Median run |\n|---|--:|--:|`,
  );
  for (const [name, { command, variants }] of Object.entries(RUNNERS)) {
    if (name !== (process.argv[3] ?? name)) continue;
    const seconds = [];
    let passed = 0;
    for (let run = 0; run < runs; run++) {
      const variant = variants[run % variants.length];
      const start = performance.now();
      const env = { ...process.env, NO_COLOR: '1' };
      const { status, stdout, stderr } = spawnSync(process.execPath, [...command, ...variant.split(' ')], {
        cwd,
        env,
        encoding: 'utf8',
      });
      seconds.push((performance.now() - start) / 1000);
      const clean = status === 0 && (stdout + stderr).includes(`${TESTS} passed`);
      if (clean) passed++;
      console.error(`${name} ${variant}: ${clean ? 'passed' : `failed\n${(stdout + stderr).slice(-4000)}`}`);
    }
    console.log(`| ${name} | ${passed} of ${runs} | ${seconds.sort((a, b) => a - b)[runs >> 1].toFixed(1)} s |`);
    if (passed < runs) process.exitCode = 1;
  }
} finally {
  fs.rmSync(cwd, { recursive: true, force: true });
}
