import path from 'node:path';
import { expect, test } from 'vitest';
import { root, runCli, runNode, tempProject } from '../support/cli.js';

const built = (file) => JSON.stringify(path.join(root, 'dist/modules/src', file));

/** Follows `names` through `main`, without the measuring loop, and returns the census and what `main` printed. */
async function follow(names, main, files) {
  const cwd = tempProject({
    ...files,
    'follow.js': `
      import { prepareLoader } from ${built('agents/scenario/load-scenario.js')};
      import { followClasses } from ${built('loaders/follow-class/follow-class.js')};
      import { takeCensus } from ${built('tracker/census.js')};
      import { listScripts } from ${built('runtime/scripts.js')};
      import { Sources } from ${built('sources/sources.js')};
      await prepareLoader(process.cwd() + '/${main}');
      const sightings = followClasses(${JSON.stringify(names)});
      await import('./${main}');
      const sources = new Sources(process.cwd(), await listScripts());
      const rows = takeCensus(() => true).map(({ className, disposeMethod, disposed, stack }) => {
        const { file, line, column } = sources.stack(stack)[0];
        return [className, disposeMethod && (disposed ? 'disposed' : 'undisposed'), file + ':' + line + ':' + column].filter(Boolean).join(' ');
      });
      console.log(JSON.stringify({ rows, seen: [...sightings.keys()], facts: globalThis.facts }));`,
  });
  const { stdout, stderr } = await runNode(['--no-deprecation', 'follow.js'], { cwd });
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

test('follows classes that are not exported, in ES modules, CommonJS and packages', async () => {
  const { rows, seen, facts } = await follow(['Cart', 'Pool', 'Legacy', 'Idle', 'Nothing', 'helper'], 'main.js', {
    'main.js': [
      "import { take, Legacy } from 'pool';",
      'class Cart { static #n = 0; static open() { Cart.#n++; return new Cart(); } close = () => {}; }',
      'class Gift extends Cart {}',
      'class Idle {} function helper() {}',
      'Cart.open().close();',
      'new Gift();',
      'take(0).release();',
      'Legacy().destroy();',
      'try { take(-1); } catch {}',
      'globalThis.facts = [Cart.name, Cart.length, Reflect.ownKeys(Cart.open())];',
    ].join('\n'),
    'node_modules/pool/index.js': [
      "const Pool = class extends require('node:events') {",
      '  constructor(size) { super(); if (size < 0) throw new Error(); if (size === 0) return; this.size = size }',
      '  release() {}',
      '};',
      "function Legacy() { 'use strict'; if (!(this instanceof Legacy)) return new Legacy(); }",
      'Legacy.prototype.destroy = function () {};',
      'exports.take = (size) => new Pool(size); exports.Legacy = Legacy;',
    ].join('\n'),
  });
  expect(rows).toEqual([
    'Cart disposed main.js:2:63',
    'Gift undisposed main.js:6:1',
    'Pool disposed main.js:7:1',
    'Legacy disposed main.js:8:1',
    'Cart undisposed main.js:2:63',
  ]);
  expect(seen.sort()).toEqual(['Cart', 'Idle', 'Legacy', 'Pool']);
  expect(facts).toEqual(['Cart', 0, ['close']]);
});

test.each(['mts', 'cts'])('follows a class in a .%s file, to its line and column', async (ending) => {
  const { rows } = await follow(['Cart', 'Base'], `main.${ending}`, {
    [`main.${ending}`]: [
      'class Base { [Symbol.dispose](): void {} }',
      'class Cart<T> extends Base {',
      '  static empty = (): Cart<never> => new Cart([]);',
      '  constructor(private readonly lines: T[]) {',
      '    super();',
      '  }',
      '}',
      'export const open = () => new Cart<string>([]);',
      'open();',
      'Cart.empty()[Symbol.dispose]();',
    ].join('\n'),
  });
  expect(rows).toEqual([`Cart undisposed main.${ending}:8:27`, `Cart disposed main.${ending}:3:37`]);
});

const scenario = (ending) => `
  class Upload {
    close() {}
  }
  export default () => {
    new Upload()${ending};
  };`;
const scan = (cwd, ...args) => runCli(['scan', '--iterations', '60', '--format', 'json', ...args], { cwd });

test('scan --track finds instances that were collected undisposed, and passes the fix', async () => {
  const cwd = tempProject({ 'a.scenario.ts': scenario(''), 'b.scenario.js': scenario('.close()') });
  const { code, stdout } = await scan(cwd, '--track', 'Upload');
  const [leaky, fixed] = JSON.parse(stdout).results;
  expect([code, leaky.verdict, fixed.verdict]).toEqual([1, 'leaking', 'clean']);
  expect(leaky.leaks).toMatchObject([{ kind: 'undisposed', className: 'Upload', count: 60 }]);
  expect(leaky.leaks[0].createdAt[0]).toMatchObject({ file: 'a.scenario.ts', line: 6 });
});

test('a name that matches no class is an error, never a pass', async () => {
  const cwd = tempProject({ 'b.scenario.js': scenario('.close()') });
  const { code, stdout } = await scan(cwd, '--track', 'Upload,Uplaod');
  expect(code).toBe(2);
  expect(JSON.parse(stdout).results[0].reason).toContain('Cannot track Uplaod: no module');
  expect(await scan(cwd, '--track', 'a b')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Cannot track "a b"'),
  });
});
