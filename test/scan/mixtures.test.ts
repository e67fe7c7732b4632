// Several things grow at once, and each is judged by itself.
import { expect, test } from 'vitest';
import { matrixTest } from '../support/matrix.js';
import { marked, scanSource } from '../support/scan.js';

const FLAGS = ['--warmup', '100', '--iterations', '2800'];
const holdersOf = ({ leaks }) => leaks.map(({ holders }) => marked(holders[0]));

test('a cache that passes over some entries when it evicts is a leak', async () => {
  const source = `const [all, unlocked] = [new Map(), new Set()];
    export default (_, i) => {
      all.set(i, { i });
      if (i % 25 !== 0) unlocked.add(i);
      if (unlocked.size < 300_000) return;
      const [oldest] = unlocked;
      unlocked.delete(oldest);
      all.delete(oldest);
    };`;
  const { result } = await scanSource(source, FLAGS);
  expect(holdersOf(result)).toEqual(['all [*]']);
  expect(result.leaks[0].tried).toMatch(/^It evicts entries once it has [\d,]+, but one in 25 is never evicted/);
});

matrixTest('a leak that begins with the first eviction is found before the cache is full', async () => {
  const source = `const [cache, evicted] = [new Map(), []];
    export default (_, i) => {
      if (cache.set(i, { i }).size < 300_000) return;
      const [key] = cache.keys();
      cache.delete(key);
      evicted.push({ key });
    };`;
  const { result } = await scanSource(source, FLAGS);
  expect(holdersOf(result)).toEqual(['evicted [*]']);
  expect(result.bounds).toMatchObject([{ kind: 'capacity' }]);
});

test('a sweeper that removes entries more slowly than they come is no limit', async () => {
  const source = `const sessions = new Map();
    const tick = () => new Promise((done) => setTimeout(done, 1));
    let sweeping = false;
    setInterval(async () => {
      if (sweeping) return;
      sweeping = true;
      for (const [key, at] of sessions) {
        if (Date.now() - at < 60_000) break;
        await tick();
        sessions.delete(key);
      }
      sweeping = false;
    }, 60_000).unref();
    export default (_, i) => { for (const n of [1, 2, 3]) sessions.set(i + '/' + n, Date.now()); return tick(); };`;
  const { result } = await scanSource(source, ['--warmup', '100', '--iterations', '1200']);
  expect(holdersOf(result)).toEqual(['sessions [*]']);
  expect(result.leaks[0].tried).toBe('Its sweeper removes entries more slowly than this load adds them.');
});

const CACHE = `const cache = new Map();
  const remember = (key, value) => { if (cache.set(key, value).size > 300_000) cache.delete(cache.keys().next().value); };`;

test.each([
  ['an interval', 'const state = { id, polls: 0 }; setInterval(() => state.polls++, 36e5).unref();', /^interval/],
  [
    'an interval with an object',
    'const state = { user }; setInterval(() => state.user.i++, 36e5).unref();',
    /^interval/,
  ],
  ['a chain', 'audit.last = { user, previous: audit.last };', /^audit \.last/],
  ['a string', "audit.trail += id; audit.trail += 'x'.repeat(200);", /^audit \.trail/],
  ['a listener', "target.addEventListener('change', () => user.i++);", /^target/],
  ['a rare entry', 'if (i % 50 === 0) failures.push({ user });', /^failures/],
])('%s that leaks is not acquitted by the cache with which it shares data', async (_, leak, holder) => {
  const source = `${CACHE} const audit = { trail: '' }; const failures = [];
    const target = new EventTarget(); (await import('node:events')).setMaxListeners(0, target);
    export default (_, i) => { const id = 'user-' + i; const user = { i }; remember(id, { user }); ${leak} };`;
  const { result } = await scanSource(source, [...FLAGS, '-v']);
  expect(
    result.leaks.map(({ holders }) => holders[0].steps.map(({ text }) => text).join(' ')),
    result.steps.join('\n'),
  ).toEqual([expect.stringMatching(holder)]);
});

matrixTest('thousands of leaked intervals do not spoil the test of a cache that expires', async () => {
  const source = `const sessions = new Map();
    setInterval(() => { for (const [id, { at }] of sessions) if (Date.now() - at > 36e5) sessions.delete(id); }, 30_000).unref();
    export default (_, i) => {
      sessions.set(i, { at: Date.now() });
      setInterval(() => sessions.has(-1), 1e4).unref();
    };`;
  const { result } = await scanSource(source, ['--warmup', '20000', '--iterations', '2800']);
  expect(result).toMatchObject({ leaks: [{ title: 'interval' }], bounds: [{ kind: 'expiry' }] });
});

test('a cache that clears the interval of each entry that it evicts is bounded', async () => {
  const source = `const cache = new Map();
    export default (_, i) => {
      const user = { i };
      cache.set(i, { user, timer: setInterval(() => user.i++, 36e5).unref() });
      if (cache.size <= 300_000) return;
      const [[key, { timer }]] = cache;
      clearInterval(timer);
      cache.delete(key);
    };`;
  expect((await scanSource(source, FLAGS)).result).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'capacity' }] });
});

test('a full cache with string keys and a linked list of its own does not seem to grow', async () => {
  const source = `class Lru {
      nodes = new Map();
      set(key, value) {
        const node = { key, value, older: this.newest, newer: undefined };
        if (this.newest) this.newest.newer = node;
        this.newest = node;
        this.oldest ??= node;
        if (this.nodes.set(key, node).size <= 300_000) return;
        this.nodes.delete(this.oldest.key);
        this.oldest = this.oldest.newer;
        this.oldest.older = undefined;
      }
    }
    const cache = new Lru();
    export default (_, i) => cache.set('k' + i, { i });`;
  const { result } = await scanSource(source, [...FLAGS, '-v']);
  expect(result, result.steps.join('\n')).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'capacity' }] });
});

test('a batch that is flushed just before its test is bounded', async () => {
  // The trap on the array's prototype shows the program that the experiments have begun.
  const source = `let batch = [];
    export default (_, i) => { batch.push({ i }); if (Object.getPrototypeOf(batch) !== Array.prototype) batch = []; };`;
  const { result } = await scanSource(source, [...FLAGS, '-v']);
  expect(result, result.steps.join('\n')).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'levelled' }] });
});

const RETRY = 'const failures = []; setInterval(() => failures.push(new Error()), 1000).unref();';

test('a leak in each iteration does not hide one that follows a timer', async () => {
  const source = `${RETRY} const rows = []; export default (_, i) => void rows.push({ i });`;
  const { result } = await scanSource(source, ['--duration', '300ms']);
  expect(holdersOf(result)).toEqual(['rows [*]', 'failures [*]']);
  expect(result.leaks[1].perSecond.count).toBeCloseTo(1, 0);
});

matrixTest("a worker thread's timers are moved on too, though it is slow to load", async () => {
  const source = `import { Worker } from 'node:worker_threads';
    export default { setup: () => new Worker('./retry.mjs'), run() {}, teardown: (worker) => worker.terminate() };`;
  const slow = 'for (const end = Date.now() + 1500; Date.now() < end; );';
  const files = { 'retry.mjs': `import './slow.mjs'; ${RETRY.replace('.unref()', '')}`, 'slow.mjs': slow };
  const { result } = await scanSource(source, [], { files });
  expect(result.leaks, result.reason).toMatchObject([{ thread: 'retry.mjs', title: 'Error', perSecond: {} }]);
});

matrixTest('a sweeper that leaves one entry in 400 is no limit', async () => {
  const source = `const tokens = new Map();
    setInterval(() => { for (const [key, until] of tokens) if (until < Date.now()) tokens.delete(key); }, 6e4).unref();
    export default (_, i) => void tokens.set('token ' + i, i % 400 === 0 ? Infinity : Date.now() + 6e5);`;
  expect(holdersOf((await scanSource(source)).result)).toEqual(['tokens [*]']);
});

matrixTest('a string in 300 iterations is found', async () => {
  const source = `const slow = [];
    export default async (_, i) => { await new Promise(setImmediate); if (i % 300 === 0) slow.push('request number ' + i); };`;
  expect(holdersOf((await scanSource(source)).result)).toEqual(['slow [*]']);
});
