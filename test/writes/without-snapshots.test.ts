// Watching writes names a holder with no snapshot, and by the name that snapshots give it.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { tempProject } from '../support/cli.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { BRIEF, fixture, lineAt, marked, scanJson, scanSource } from '../support/scan.js';

const snapshotsIn = ({ memory }) => memory.filter(({ snapshot }) => snapshot).length;
const identities = ({ leaks, undecided = [] }) =>
  [...leaks, ...undecided].map(({ fingerprint, title, holders }) => [holders.map(marked), title, fingerprint]).sort();

const SERVICE = {
  'bus.mjs': `import { EventEmitter } from 'node:events';
export const bus = new EventEmitter().setMaxListeners(0);`,
  'store.cjs': `class Store {
  #rows = new Map();
  add(id) { this.#rows.set(id, new Row(id)); }
}
class Row { constructor(id) { this.id = id; this.cells = [id, id]; } }
exports.store = new Store();`,
  'a.scenario.mjs': `import { setMaxListeners } from 'node:events';
import { bus as prices } from './bus.mjs';
import { store } from './store.cjs';
class Cart {
  lines = new Array(20).fill(0);
  open() { prices.on('price', () => this.lines.pop()); }
}
class Ticket { constructor(id) { this.id = id; } }
const tickets = {};
const shutdown = new AbortController();
setMaxListeners(1e9, shutdown.signal);
const settings = { get secret() { throw new Error('A getter was run.'); }, ...Object.fromEntries([...'abcdefghij'].entries()) };
const guarded = new Proxy({}, { ownKeys() { throw new Error('A trap was run.'); } });
export default {
  setup: () => ({ times: [], settings, guarded }),
  async run({ times }, i) {
    await new Promise(setImmediate);
    new Cart().open();
    store.add(i);
    tickets['ticket-' + i] = new Ticket(settings && guarded && i);
    times.push(i, i, i, i, i, i, i, i);
    if (i % 10 === 0) shutdown.signal.addEventListener('abort', function onAbort() { return i; });
    if (i % 10 === 1) setInterval(function poll() {}, 36e5).unref();
  },
};`,
};

test('each kind of container has the holder, title and fingerprint that three snapshots give it', async () => {
  const cwd = tempProject(SERVICE);
  const scan = async (...flags) => (await scanJson(['a.scenario.mjs', '-v', ...flags], { cwd })).result;
  const watched = await scan('--no-snapshots', '--iterations', '6000');
  const compared = await scan('--snapshots', '--no-experiments', '--iterations', '2000');
  expect([snapshotsIn(watched), watched.leaks.length], watched.steps.join('\n')).toEqual([0, 6]);
  expect(identities(watched)).toEqual(identities(compared));

  const leakOf = ({ leaks }, title) => leaks.find((leak) => leak.title === title);
  for (const [title, line] of [
    ['Cart', 'prices.on('],
    ['Row', '#rows.set('],
    ['Ticket', "tickets['ticket-"],
  ]) {
    const { addedAt, perIteration } = leakOf(watched, title);
    expect(lineAt(addedAt[0], cwd)).toContain(line);
    expect(perIteration.count).toBeCloseTo(1, 1);
    expect(Math.abs(Math.log2(perIteration.bytes / leakOf(compared, title).perIteration.bytes))).toBeLessThan(1);
  }
  expect(JSON.stringify(watched.leaks)).not.toMatch(/ticket-\d/);
});

test('a linked list and a string that grow in a property have the names that snapshots give them', async () => {
  const cwd = tempProject({
    'a.scenario.mjs': `class Change { constructor(previous) { this.previous = previous; this.cells = new Array(20).fill(0); } }
class Editor {
  last;
  transcript = '';
  type(text) { this.last = new Change(this.last); this.transcript += text; }
}
const editor = new Editor();
export default (_, i) => editor.type('line ' + i + ' of the transcript');`,
  });
  const scan = async (...flags) => (await scanJson(['a.scenario.mjs', '-v', ...flags], { cwd })).result;
  const watched = await scan('--no-snapshots', '--iterations', '12000');
  const compared = await scan('--snapshots', '--no-experiments', '--iterations', '9000');
  expect([snapshotsIn(watched), watched.leaks.length], watched.steps.join('\n')).toEqual([0, 2]);
  expect(identities(watched)).toEqual(identities(compared));
});

test.each(
  inMatrix(
    ...['abort-listener', 'dictionary', 'held-cycle', 'interval', 'listener', 'number-array', 'rare'],
    ...['second-index', 'static-registry', 'two-holders', 'unbounded-cache', 'undisposed', 'worker-cache'],
  ),
)('the fixture %s has one identity, however it is found', async (name) => {
  const results = [];
  for (const flags of [['--no-snapshots'], [], ['--snapshots']])
    results.push((await scanJson([fixture(name, 'leaky'), ...flags])).result);
  expect(results.map(({ verdict }) => verdict)).toEqual(['leaking', 'leaking', 'leaking']);
  expect(results.slice(0, 2).map(identities)).toEqual([identities(results[2]), identities(results[2])]);
});

test('caches are tested for their limits, and only the leak beside them is a finding', async () => {
  const { result } = await scanSource(
    `class Sessions {
  #byId = new Map();
  constructor() { setInterval(() => this.#sweep(), 60_000).unref(); }
  #sweep() { for (const [id, { at }] of this.#byId) if (Date.now() - at > 60_000) this.#byId.delete(id); }
  open(id) { this.#byId.set(id, { at: Date.now() }); }
}
const sessions = new Sessions();
const pages = new Map();
const failures = [];
export default async (_, i) => {
  await new Promise(setImmediate);
  sessions.open(i);
  pages.set(i, { i });
  if (pages.size > 500_000) pages.delete(pages.keys().next().value);
  if (i % 50 === 0) failures.push({ i });
};`,
    ['--no-snapshots', '-v', '--iterations', '6000'],
  );
  expect(snapshotsIn(result)).toBe(0);
  expect(
    result.leaks.flatMap(({ holders }) => holders.map(marked)),
    result.steps.join('\n'),
  ).toEqual(['failures [*]']);
  expect(result.bounds.map(({ kind }) => kind).sort()).toEqual(['capacity', 'expiry']);
});

const TWO_LEAKS = `const audit = [];
const carts = new Map();
function record(id) { audit.push({ id, at: new Date() }); }
function openCart(id) { carts.set(id, { lines: [id] }); }
export default (_, i) => { record(i); if (process.env.CARTS) openCart(i); };`;
const WITHOUT = ['a.scenario.mjs', '--no-snapshots', '--iterations', '3000'];

matrixTest('a baseline of one leak does not accept another in the same file', async () => {
  const cwd = tempProject({ 'a.scenario.mjs': TWO_LEAKS });
  await scanJson([...WITHOUT, '--update-baseline'], { cwd });
  const { code, result } = await scanJson(WITHOUT, { cwd, env: { CARTS: '1' } });
  const holdersOf = (leaks) => leaks.map(({ holders }) => marked(holders[0]));
  expect([code, holdersOf(result.leaks), holdersOf(result.ignored)]).toEqual([1, ['carts [*]'], ['audit [*]']]);
});

matrixTest('a baseline that was written with snapshots accepts the leak without them', async () => {
  const cwd = tempProject({ 'a.scenario.mjs': TWO_LEAKS });
  await scanJson(['a.scenario.mjs', ...BRIEF, '--update-baseline'], { cwd });
  expect((await scanJson(WITHOUT, { cwd })).result).toMatchObject({ verdict: 'clean', ignored: [{ title: 'Object' }] });
});

matrixTest('a baseline that knows a leak only by its file goes on accepting it', async () => {
  const stored = path.join(import.meta.dirname, '../released/no-snapshots-baseline.json');
  const cwd = tempProject({ 'a.scenario.mjs': TWO_LEAKS, 'leakhound.baseline.json': fs.readFileSync(stored, 'utf8') });
  const { code, report, result } = await scanJson(WITHOUT, { cwd });
  expect([code, result.ignored.map(({ holders }) => marked(holders[0]))]).toEqual([0, ['audit [*]']]);
  expect(report.staleBaseline).toBeUndefined();
});

matrixTest('what the entries keep out of sight is said to be untraced', async () => {
  const { result } = await scanSource(
    `const titles = [];
    export default (_, i) => { titles.push(Buffer.alloc(5000, 'page ' + i).toString().slice(0, 40)); };`,
    WITHOUT.slice(1),
  );
  expect(result.leaks.map(({ holders }) => marked(holders[0]))).toEqual(['titles [*]']);
  expect(result.notes.join()).toMatch(/another [45](\.\d)? kB in each iteration could not be traced/);
});
