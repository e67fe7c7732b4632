// What the setup entry costs a whole suite: the ratio for clean tests, and the time for each leftover.
// Usage: npm run build && node bench/suite-cost.mjs [pairs, default 7] [folder of a Mocha project, and its arguments…]
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { installRunners, makeProject, modules } from '../test/runners/project.mjs';
import { median } from './median.mjs';

const [pairs = 7, project, ...projectArguments] = process.argv.slice(2);
const REQUESTS = 1000;
const LEFTOVERS = 200;

const FILES = {
  'clean.spec.js': `const http = require('node:http');
    for (let i = 0; i < ${REQUESTS}; i++) it('request ' + i, (done) => {
      const server = http.createServer((_, reply) => reply.end('ok')).listen(0, '127.0.0.1', () => {
        http.get({ host: '127.0.0.1', port: server.address().port, agent: false }, (reply) => reply.resume().on('end', () => server.close(done)));
      });
    });`,
  'leftover.test.js': `for (let i = 0; i < ${LEFTOVERS}; i++) it('leftover ' + i, () => { if (process.env.LEAK) setTimeout(() => {}, 60000).unref(); });`,
  'leakhound.config.json': '{ "settleMs": 0 }',
};

function time(cwd, args, env = {}) {
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, { cwd, env: { ...process.env, ...env } });
  if (status !== 0) throw new Error(`${args.join(' ')} failed:\n${stderr}`);
  return performance.now() - start;
}

/** Pairs run back to back, so that a change in the machine's load touches both sides. */
const overPairs = (measure) => median(Array.from({ length: Number(pairs) }, measure));

const MOCHA = ['node_modules/mocha/bin/mocha.js', '--reporter=dot'];
const SETUP = ['--require', 'leakhound/mocha/setup'];
const ratio = (cwd, args) =>
  overPairs(() => time(cwd, [...MOCHA, ...SETUP, ...args]) / time(cwd, [...MOCHA, ...args])).toFixed(2);

if (project) console.log(`${project}: ${ratio(project, projectArguments)}×`);
else {
  installRunners();
  const cwd = makeProject(FILES);
  try {
    console.log(`Node ${process.version}\n${REQUESTS} clean requests, Mocha: ${ratio(cwd, ['clean.spec.js'])}×`);
    const commands = {
      Mocha: [...MOCHA, ...SETUP, 'leftover.test.js'],
      Jest: [`${modules}/jest/bin/jest.js`, 'leftover', '--setupFilesAfterEnv=leakhound/jest/setup'],
      Vitest: [`${modules}/vitest/vitest.mjs`, 'run', 'leftover', '--globals'],
    };
    fs.writeFileSync(
      `${cwd}/vitest.config.mjs`,
      "export default { test: { setupFiles: ['leakhound/vitest/setup'] } };",
    );
    for (const [runner, args] of Object.entries(commands)) {
      fs.rmSync(`${cwd}/leakhound.baseline.json`, { force: true });
      time(cwd, args, { LEAK: '1', LEAKHOUND_UPDATE_BASELINE: '1' });
      const ms = overPairs(() => (time(cwd, args, { LEAK: '1' }) - time(cwd, args)) / LEFTOVERS);
      console.log(`A leftover in the baseline, ${runner}: ${ms.toFixed(1)} ms`);
    }
  } finally {
    fs.rmSync(cwd, { recursive: true, force: true });
  }
}
