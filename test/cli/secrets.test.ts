import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { runCli, runNode, tempProject } from '../support/cli.js';

/** Only the environment has it. Lower case and without digits, so that it looks like a name. */
const env = { MARK: 'planted' };
const SECRET = /planted/i;

const STORE = `import { EventEmitter } from 'node:events';
const secret = (use) => process.env.MARK + use;
const symbol = Symbol(secret('Symbol'));
const bus = new EventEmitter().setMaxListeners(0);
const byKey = { [secret('Key')]: [], [secret(':dashed')]: [], [secret(' odd/+=')]: [], [symbol]: [] };
const byMapKey = new Map([[secret('MapKey'), []]]);
class Vault { constructor() { this[secret('Field')] = { writtenField: [] }; } }
const vault = new Vault();
globalThis[secret('Global')] = [];
const named = { [secret('Function')]: (kept) => () => kept, [secret('Class')]: class {} };
const others = [];
class Entry { constructor(i) { this.value = secret('Value').repeat(9) + i; this[secret('Loop')] = this; } }
class Link { constructor(next) { this[secret('Link')] = next; } }
let chain;
export function visit(i) {
  for (const key of Reflect.ownKeys(byKey)) byKey[key].push(new Entry(i));
  byMapKey.get(secret('MapKey')).push(new RegExp(secret('Pattern') + i));
  vault[secret('Field')].writtenField.push(new Entry(i));
  globalThis[secret('Global')].push(new Entry(i));
  bus.on(secret('Event'), () => i);
  chain = new Link(chain);
  const renamed = Object.defineProperty(() => i, 'name', { value: secret('Name') });
  others.push([renamed, new named[secret('Class')](), { [Symbol.toStringTag]: secret('Tag') }]);
}`;
const FILES = {
  'store.js': STORE,
  'store.scenario.js': "import { visit } from './store.js';\nexport default (_, i) => visit(i);",
  'snapshots.js': `import v8 from 'node:v8'; import { visit } from './store.js';
    for (const n of [1, 2, 3]) { for (let i = 0; i < 500; i++) visit(i); v8.writeHeapSnapshot(n + '.heapsnapshot'); }`,
  'check.js': `import { findGrowth, formatResult } from 'leakhound'; import { visit } from './store.js';
    let i = 0; const result = await findGrowth(() => visit(i++), { iterations: 200, warmup: 50 });
    console.log(formatResult(result), JSON.stringify(result));`,
};
const SNAPSHOTS = ['1.heapsnapshot', '2.heapsnapshot', '3.heapsnapshot'];

/** Everything that a command prints and writes. */
async function outputOf(cwd, [command, ...args], endings = ['json', 'html', 'xml', 'sarif', 'md', 'txt']) {
  const files = endings.map((ending) => `out.${ending}`);
  const flags = ['-vv', ...files.flatMap((file) => ['-o', file])];
  const { stdout, stderr } = await runCli([command, ...flags, ...args], { cwd, env });
  const written = [...files, 'leakhound.baseline.json'].map((file) => path.join(cwd, file)).filter(fs.existsSync);
  return [stdout, stderr, ...written.map((file) => fs.readFileSync(file, 'utf8'))].join('\n');
}

function expectNamesOnly(output) {
  expect([...new Set(output.match(new RegExp(`.{0,30}${SECRET.source}\\w*`, 'gi')))]).toEqual([]);
  expect(output).toContain('[*].writtenField');
}

test('scan writes no run-time name to a report or the baseline', async () => {
  const cwd = tempProject(FILES);
  expectNamesOnly(await outputOf(cwd, ['scan', '--iterations', '200', '--warmup', '50', '-f', 'github']));
  expectNamesOnly(await outputOf(cwd, ['merge', 'out.json', '--update-baseline'], []));
});

test('the assertions show none', async () => {
  expectNamesOnly((await runNode(['check.js'], { cwd: tempProject(FILES), env })).stdout);
});

test('diff and analyze show them only when asked, even with the source files gone', async () => {
  const cwd = tempProject(FILES);
  await runNode(['snapshots.js'], { cwd, env });
  const analyze = ['analyze', SNAPSHOTS[2], '--top', '50', '--class', 'Entry', '--class', 'Link'];
  const fingerprints = (output) => output.match(/"fingerprint": ?"\w+"/g);
  const hidden = await outputOf(cwd, ['diff', ...SNAPSHOTS]);
  expectNamesOnly(hidden);
  const shown = await outputOf(cwd, ['diff', ...SNAPSHOTS, '--show-strings']);
  expect(shown).toContain('.plantedField.writtenField');
  expect(fingerprints(shown)).toEqual(fingerprints(hidden));
  fs.rmSync(path.join(cwd, 'store.js'));
  expectNamesOnly(await outputOf(cwd, analyze, ['json', 'html']));
});
