import { expect, test } from 'vitest';
import { readLockFile } from '../../src/bisect/lock-files.js';

const npm1 = { dependencies: { '@s/a': { version: '1.2.3', dependencies: { old: { version: 'npm:debug@2.6.9' } } } } };
const npm3 = {
  packages: {
    '': { name: 'app', version: '1.0.0' },
    'node_modules/@s/a': { version: '1.2.3' },
    'node_modules/@s/a/node_modules/old': { name: 'debug', version: '2.6.9' },
    'node_modules/linked': { link: true },
  },
};
const pnpm5 = `lockfileVersion: 5.4
dependencies:
  '@s/a': 1.2.3_debug@2.6.9
  old: /debug/2.6.9
packages:
  /@s/a/1.2.3_debug@2.6.9: {}
  /debug/2.6.9: {}
`;
const pnpm = (slash) => `importers:
  .:
    dependencies:
      '@s/a': { specifier: ^1.0.0, version: 1.2.3(debug@2.6.9) }
      old: { specifier: 'npm:debug@2', version: ${slash}debug@2.6.9 }
packages:
  '${slash}@s/a@1.2.3(debug@2.6.9)': {}
  ${slash}debug@2.6.9: {}
`;
const classic = `# yarn lockfile v1


"@s/a@^1.0.0", "@s/a@^1.2.0":
  version "1.2.3"
  dependencies:
    version "^9.0.0"

"old@npm:debug@2":
  version "2.6.9"
`;
const berry = `__metadata:
  version: 8

"@s/a@npm:^1.0.0, @s/a@npm:^1.2.0":
  version: 1.2.3

"app@workspace:.":
  version: 0.0.0-use.local

"old@npm:debug@2":
  version: 2.6.9
  resolution: "debug@npm:2.6.9"
`;

test.each([
  ['npm 1', 'npm-shrinkwrap.json', JSON.stringify(npm1)],
  ['npm 3', 'package-lock.json', JSON.stringify(npm3)],
  ['pnpm 5', 'pnpm-lock.yaml', pnpm5],
  ['pnpm 6', 'pnpm-lock.yaml', pnpm('/')],
  ['pnpm 9', 'pnpm-lock.yaml', pnpm('')],
  ['Yarn classic', 'yarn.lock', classic],
  ['Yarn classic with CRLF', 'yarn.lock', classic.replaceAll('\n', '\r\n')],
  ['Yarn Berry', 'yarn.lock', berry],
])('a lock file of %s gives its versions and aliases', async (_, file, text) => {
  const packages = await readLockFile(file, text);
  expect(new Set(packages.map(({ name, version }) => `${name} ${version}`))).toEqual(
    new Set(['@s/a 1.2.3', 'debug 2.6.9']),
  );
  expect(packages).toContainEqual({ alias: 'old', name: 'debug', version: '2.6.9' });
});
