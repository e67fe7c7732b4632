import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { tempProject } from '../support/cli.js';
import { BRIEF, lineAt, scanJson, scanSource } from '../support/scan.js';

const tsconfig = (compilerOptions) => JSON.stringify({ compilerOptions, include: ['src'] });

/** Both packages have the alias `@/`, and only `core` has decorators of the older kind. */
const workspace = (type) => ({
  'api/package.json': JSON.stringify({ type }),
  'api/tsconfig.json': JSON.stringify({ files: [], references: [{ path: './tsconfig.app.json' }] }),
  'api/tsconfig.app.json': tsconfig({ paths: { '@/*': ['./src/*'] } }),
  'api/src/rooms.ts': "export { open } from 'core';",
  'api/src/a.scenario.ts': "import { open } from '@/rooms'; export default (_: unknown, i: number) => open(i);",
  'core/package.json': JSON.stringify({ type, exports: './src/index.ts' }),
  'core/tsconfig.json': tsconfig({ experimentalDecorators: true, paths: { '@/*': ['./missing/*', './src/*'] } }),
  'core/src/rooms.ts': 'export const rooms: object[] = [];',
  'core/src/index.ts': `import { rooms } from '@/rooms';
    let marked: unknown;
    const Inject = (_: object, _name: unknown, index: number): void => { marked = index; };
    class Room { constructor(@Inject readonly id: number) {} }
    if (marked !== 0) throw new Error('The decorator did not run.');
    export const open = (id: number): void => void rooms.push(new Room(id));`,
});

test.each(['module', 'commonjs'])('in a workspace of type %s, each file goes by its own tsconfig', async (type) => {
  const cwd = tempProject(workspace(type));
  fs.symlinkSync(path.join(cwd, 'core'), path.join(cwd, 'node_modules/core'), 'junction');
  const { result } = await scanJson(BRIEF, { cwd });
  expect(result, result.reason).toMatchObject({ leaks: [{ title: 'Room' }] });
  expect(lineAt(result.leaks[0].addedAt[0], cwd)).toContain('rooms.push');
});

test('a scenario that prints faster than its output is read is clean', async () => {
  const source = `const line = 'x'.repeat(99_999) + '\\n'; export default () => { process.stdout.write(line); };`;
  const { result, stderr } = await scanSource(source, ['--warmup', '100', '--iterations', '900']);
  expect(result).toMatchObject({ verdict: 'clean' });
  expect(stderr.length).toBeGreaterThanOrEqual(1e8);
});
