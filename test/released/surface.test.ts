import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { root, runCli, runNode, tempProject } from '../support/cli.js';

// surface.json lists what version 0.1.0 offers. More may be added to the product, and nothing taken away.

const { entries, commands } = JSON.parse(fs.readFileSync(path.join(import.meta.dirname, 'surface.json'), 'utf8'));
const require = createRequire(import.meta.url);
const { exports } = require('../../package.json');
const moduleOf = (entry) => exports[entry].import ?? exports[entry];

test.each(Object.keys(entries))('the entry %s keeps its exports', async (entry) => {
  const { values, require: isRequirable } = entries[entry];
  const files = [moduleOf(entry), ...(isRequirable ? [exports[entry].require] : [])].map((file) =>
    path.join(root, file),
  );
  expect(files.filter((file) => !fs.existsSync(file))).toEqual([]);
  if (!values) return;
  // Jest's CommonJS entry loads only under Jest, where test/runners uses it.
  const required = entry === './jest' ? [] : files.slice(1);
  const script = `console.log(JSON.stringify([Object.keys(await import('${pathToFileURL(files[0])}')),
    ...${JSON.stringify(required)}.map((file) => Object.keys(createRequire(file)(file)))]))`;
  const { stdout } = await runNode([
    '--input-type=module',
    '-e',
    `import { createRequire } from 'node:module'; ${script}`,
  ]);
  for (const names of JSON.parse(stdout)) expect(names).toEqual(expect.arrayContaining(values));
});

test('types and classes keep their members', async () => {
  const lines = Object.entries(entries).flatMap(([entry, { types = {} }], at) =>
    Object.entries(types).flatMap(([name, members]) => {
      const source = JSON.stringify(path.join(root, moduleOf(entry).replace('dist/esm/', '')));
      const type = `${name}${at}`;
      return [
        `import type { ${name} as ${type} } from ${source};`,
        ...members.map((member) => `export type ${type}_${member} = ${type}['${member}'];`),
      ];
    }),
  );
  const compilerOptions = { rootDir: path.parse(root).root, typeRoots: [path.join(root, 'node_modules/@types')] };
  const config = {
    extends: path.join(root, 'tsconfig.json'),
    compilerOptions: { ...compilerOptions, noEmit: true, noUnusedLocals: false },
    include: ['program.ts'],
  };
  const cwd = tempProject({ 'program.ts': lines.join('\n'), 'tsconfig.json': JSON.stringify(config) });
  expect(await runNode([path.join(root, 'node_modules/typescript/bin/tsc')], { cwd })).toMatchObject({
    stdout: '',
    code: 0,
  });
});

test.each(Object.keys(commands))('%s keeps its flags and their choices', async (command) => {
  const { flags, choices } = commands[command];
  const { stdout } = await runCli([command, '--help']);
  expect(stdout.match(/(?<=^ +|, )--?[\w-]+/gm)).toEqual(expect.arrayContaining(flags));
  expect(stdout.match(/(?<=")\w+(?=")/g)).toEqual(expect.arrayContaining(choices));
});
