import fs from 'node:fs';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { startNode } from '../support/cli.js';
import { installRunners, makeProject, modulesOf } from './project.mjs';

/** Each runner as docs/test-runners.md sets it up. `parallel` gives it several workers. */
const RUNNERS = {
  vitest: {
    command: (modules) => [`${modules}/vitest/vitest.mjs`, 'run', '--globals'],
    parallel: [],
    files: {
      'vitest.config.mjs':
        "import { leakhound } from 'leakhound/vitest/plugin'; export default { plugins: [leakhound()] };",
    },
  },
  jest: {
    command: (modules) => [`${modules}/jest/bin/jest.js`, '--no-cache', '--cacheDirectory=node_modules/.cache'],
    parallel: ['--maxWorkers=2'],
    files: {
      'jest.config.json': JSON.stringify({
        transform: {},
        setupFilesAfterEnv: ['leakhound/jest/setup'],
        reporters: ['default', 'leakhound/jest/reporter'],
      }),
    },
  },
  'node-test': {
    command: () => ['--import=leakhound/node-test/setup', '--test-reporter=leakhound/node-test/reporter', '--test'],
    parallel: [],
    files: {},
  },
  mocha: {
    command: () => ['node_modules/mocha/bin/mocha.js', '--require=leakhound/mocha/setup', '*.test.js'],
    parallel: ['--parallel', '--jobs=2'],
    files: {},
  },
};

/** A project for one runner, which is removed when the test ends. */
export function suite(runner, files, versions = '.') {
  installRunners(versions);
  const { command, parallel, files: setUp } = RUNNERS[runner];
  const cwd = makeProject({ ...setUp, ...files }, versions);
  onTestFinished(() => fs.rmSync(cwd, { recursive: true, force: true }));
  const start = (args = [], env = {}) => {
    const started = startNode([...command(modulesOf(versions)), ...args], { cwd, env: { NO_COLOR: '1', ...env } });
    onTestFinished(() => void started.child.kill());
    return started;
  };
  async function run(args = [], env = {}) {
    const { code, stdout, stderr } = await start(args, env).done;
    const output = stdout + stderr;
    return { code, output, summary: output.slice(output.search(/^leakhound: \S+ tests? checked/m)) };
  }
  const readJson = (file) => JSON.parse(fs.readFileSync(path.join(cwd, file), 'utf8'));
  return { cwd, parallel, start, run, readJson };
}
