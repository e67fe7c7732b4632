import fs from 'node:fs';
import path from 'node:path';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { root, runCli, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';

const SECRET = 'hunter2';
const SHOP = `import { EventEmitter } from 'node:events';
const bus = new EventEmitter().setMaxListeners(0);
const sessions = new Map<string, Session>();
class Session {
  constructor(readonly token: string) {}
}
class Cart {
  price = 0;
  constructor() {
    bus.on('price', (price: number) => { this.price = price; });
  }
}
export function visit(i: number) {
  const token = [process.env.TOKEN, i].join('-');
  sessions.set(token, new Session(token));
  new Cart();
}`;
const SCENARIO = `import { visit } from './src/shop.js';\nexport default (_: unknown, i: number) => visit(i);`;
const shop = (above = '') => tempProject({ 'src/shop.ts': above + SHOP, 'shop.scenario.ts': above + SCENARIO });
const scan = (cwd, ...args) =>
  runCli(['scan', '--iterations', '400', '--warmup', '100', ...args], { cwd, env: { TOKEN: SECRET } });
const read = (...parts) => fs.readFileSync(path.join(...parts), 'utf8');

/** The shipped schema allows fields to be added. Closed, it shows those that it fails to describe. */
function schemaErrors(report) {
  const closed = (_, value) => (value?.type === 'object' ? { additionalProperties: false, ...value } : value);
  const validate = new Ajv({ allErrors: true }).compile(JSON.parse(read(root, 'schema/report.schema.json'), closed));
  validate(report);
  return validate.errors;
}

matrixTest('a baseline holds in another folder after lines were added, and on every version of Node', async () => {
  const [first, moved] = [shop(), shop('// A new first line\nexport const added = () => 1;\n\n')];
  expect((await scan(first, '--update-baseline')).code).toBe(0);
  const baseline = read(first, 'leakhound.baseline.json');
  // Written on Node 20. Whatever changes these also invalidates the baselines that users have committed.
  expect(JSON.parse(baseline).leaks.map(({ title, fingerprint }) => `${title} ${fingerprint}`)).toMatchInlineSnapshot(`
    [
      "Cart 190a4c9d2faaccc5",
      "Session d2058903c739efb1",
    ]
  `);

  fs.writeFileSync(path.join(moved, 'leakhound.baseline.json'), baseline);
  const { code, stdout } = await scan(moved, '--format', 'json');
  const report = JSON.parse(stdout);
  expect([code, report.staleBaseline, report.results[0].ignored.length]).toEqual([0, undefined, 2]);
});

test('shards write every format, without the strings of the heap, and merge to the verdict of the whole', async () => {
  const cwd = shop();
  const files = ['shards/1.json', 'a.html', 'a.xml', 'a.sarif', 'a.md', 'a.txt'];
  const shards = await Promise.all([
    scan(cwd, '--shard', '1/2', '-vv', ...files.flatMap((file) => ['--output', file])),
    scan(cwd, '--shard', '2/2', '--output', 'shards/2.json'),
  ]);
  expect(shards.map(({ code }) => code)).toEqual([1, 0]);
  for (const file of files) {
    expect(read(cwd, file)).toContain('sessions');
    expect(read(cwd, file)).not.toContain(SECRET);
    expect(read(cwd, file)).not.toContain(cwd);
  }
  expect(read(cwd, 'a.html').match(/(?<=data-widget=")\w+/g)).toEqual(['chart', 'treemap', 'classes']);
  expect(schemaErrors(JSON.parse(read(cwd, 'shards/1.json')))).toBeNull();
  expect(await runCli(['merge', 'shards'], { cwd })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('Session'),
  });
});
