// The packed product under each package manager, and on the oldest Nodes that `engines` allows.
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { inMatrix } from '../support/matrix.js';
import { newFolder, npm, pack, tool } from './packed.js';

const FILES = {
  'package.json': '{ "private": true, "dependencies": { "debug": "4.4.3" } }',
  'tsconfig.json': '{ "compilerOptions": { "experimentalDecorators": true, "emitDecoratorMetadata": true } }',
  // Its text is new each time, so the loader's cache is cold.
  'a.scenario.mts': `import debug from 'debug'; // ${crypto.randomUUID()}
    const marked = (_: unknown): void => {};
    @marked class Cart { log = debug('cart'); close(): void {} }
    export default () => void new Cart();`,
  'server.cjs': "require('node:http').createServer((_, response) => response.end()).listen(0, '127.0.0.1');",
  // The package is first loaded after leakhound has looked at the descriptors, and has a dependency of its own.
  'a.test.cjs': `const { test } = require('node:test');
    test('loads a package', () => void require('debug'));
    test('leaks', () => void setInterval(() => {}, 1e5).unref());`,
};

/** Each installs the tarball, and returns the arguments that come before Node's own. */
const MANAGERS = {
  npm(cwd, tarball) {
    npm(cwd, 'install', tarball, '--prefer-offline');
    return { node: [], leakhound: ['node_modules/leakhound/dist/esm/cli/bin.js'] };
  },
  pnpm(_, tarball, run) {
    const pnpm = tool('pnpm@10', 'bin/pnpm.cjs');
    expect(run(pnpm, 'add', tarball, '--prefer-offline')).toMatchObject({ status: 0 });
    return { node: [], leakhound: [pnpm, 'exec', 'leakhound'] };
  },
  yarn(_, tarball, run) {
    const yarn = tool('@yarnpkg/cli-dist@4', 'bin/yarn.js');
    expect(run(yarn, 'add', `leakhound@file:${tarball}`)).toMatchObject({ status: 0 });
    return { node: [yarn, 'node'], leakhound: [yarn, 'leakhound'] };
  },
};

let tarball: string;
beforeAll(() => {
  tarball = pack();
});

test.each([
  ['pnpm', 'this Node'],
  // Node 22.18 has `registerHooks`, and a fault in it.
  ...inMatrix(['yarn', 'this Node'], ['npm', '22.18.0'], ['npm', '20.19.0'], ['npm', '22.12.0'], ['npm', '24.0.0']),
])('installed by %s, it scans, runs and checks tests on %s', (manager, version) => {
  const cwd = newFolder(FILES);
  const node = /^\d/.test(version)
    ? tool(`node-${process.platform}-${process.arch}@${version}`, 'bin/node')
    : process.execPath;
  const env = {
    ...process.env,
    PATH: path.dirname(node) + path.delimiter + process.env.PATH,
    NO_COLOR: '1',
    YARN_ENABLE_TELEMETRY: '0',
    YARN_NPM_REGISTRY_SERVER: npm(cwd, 'config', 'get', 'registry'),
  };
  const run = (...args) => {
    const { status, stdout, stderr } = spawnSync(node, args, { cwd, env, encoding: 'utf8' });
    return { status, output: stdout + stderr };
  };
  const before = MANAGERS[manager](cwd, tarball, run);

  expect(run(...before.leakhound, 'scan', '--track', 'Cart', '--iterations', '200')).toEqual({
    status: 1,
    output: expect.stringMatching(/Cart × 1 per iteration.*never disposed/),
  });
  expect(run(...before.leakhound, 'run', '--duration', '2s', '--', 'node', 'server.cjs').output).toContain(
    'Open at the end: server on 127.0.0.1',
  );
  const checked = ['--import=leakhound/node-test/setup', '--test-reporter=leakhound/node-test/reporter', '--test'];
  const { output } = run(...before.node, ...checked, 'a.test.cjs');
  expect(output).toContain('✔ loads a package');
  expect(output).toContain('2 tests checked, leaks in 1 test, from 1 cause');
});
