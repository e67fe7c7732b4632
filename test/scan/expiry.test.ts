// The ways in which programs expire entries, beyond the plain sweeper of the fixtures.
import { expect, test } from 'vitest';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { scanSource } from '../support/scan.js';

const FLAGS = ['--warmup', '100', '--iterations', '2800'];

matrixTest('a cache that reuses its slots, and expires them in a private method, has a limit', async () => {
  const fields = Array.from({ length: 20 }, (_, at) => `#unused${at};`).join(' ');
  const source = `class Cache {
      ${fields} #slots = new Map(); #ends = []; #free = [];
      set(key) {
        const slot = this.#free.pop() ?? this.#ends.length;
        this.#slots.set(key, { slot });
        this.#ends[slot] = key;
        setTimeout(() => this.#drop(key), 60_000).unref();
      }
      #drop(key) { this.#free.push(this.#slots.get(key).slot); this.#ends[this.#free.at(-1)] = 0; this.#slots.delete(key); }
    }
    const cache = new Cache();
    export default (_, i) => cache.set(i);`;
  const { result } = await scanSource(source, ['--warmup', '100', '--iterations', '6000']);
  expect(result).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'expiry', lifetimeMs: 60_000 }] });
});

matrixTest('a sweeper that waits at each entry is given the time', async () => {
  const source = `const sessions = new Map();
    setInterval(async () => {
      for (const [key, { at }] of sessions) {
        if (Date.now() - at < 60_000) break;
        if (key % 4 === 0) await new Promise((done) => setTimeout(done));
        sessions.delete(key);
      }
    }, 60_000).unref();
    export default (_, i) => sessions.set(i, { at: Date.now() });`;
  expect((await scanSource(source, FLAGS)).result).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'expiry' }] });
});

matrixTest.each([
  [
    'the promise form of setInterval',
    `import { setInterval } from 'node:timers/promises';
    (async () => { for await (const _ of setInterval(60_000, 0, { ref: false })) sessions.clear(); })();`,
  ],
  ...inMatrix([
    'a scheduler that drops a late run',
    `function schedule() {
      const due = Date.now() + 400_000;
      setTimeout(() => { if (Date.now() - due < 1000) sessions.clear(); schedule(); }, 400_000).unref();
    }
    schedule();`,
  ]),
])('%s is a sweeper', async (_, sweeper) => {
  const source = `const sessions = new Map(); ${sweeper} export default (_, i) => sessions.set(i, { i });`;
  expect((await scanSource(source, FLAGS)).result).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'expiry' }] });
});

matrixTest.each([
  ['all that is old', 'true', { verdict: 'clean', bounds: [{ kind: 'expiry', lifetimeMs: 30_000 }] }],
  ...inMatrix(['nine in ten', 'key % 10 > 0', { verdict: 'leaking' }]),
])('a sweep on every 500th write that takes %s', async (_, condition, expected) => {
  const source = `const sessions = new Map();
    export default (_, i) => {
      sessions.set(i, { until: Date.now() + 30_000 });
      if (i % 500 > 0) return;
      for (const [key, { until }] of sessions) {
        if (until < Date.now()) { if (${condition}) sessions.delete(key); } else break;
      }
    };`;
  expect((await scanSource(source)).result).toMatchObject(expected);
});

test.each([
  [
    'a timer that emits an event',
    `import { EventEmitter } from 'node:events';
    const bus = new EventEmitter().on('tick', () => sessions.clear());
    const Events = { TICK: 'tick' };
    setInterval(() => bus.emit(Events.TICK), 60_000).unref();
    const add = (i) => sessions.set(i, { i });`,
  ],
  ...inMatrix(
    [
      'a clock that was put in a variable',
      `const { now } = Date;
    setInterval(() => { for (const [key, { at }] of sessions) if (now() - at > 60_000) sessions.delete(key); }, 30_000).unref();
    const add = (i) => sessions.set(i, { at: now() });`,
    ],
    [
      'a timer that counts its runs',
      `let tick = 0;
    function sweep() { tick++; for (const [key, { at }] of sessions) if (tick - at > 600) sessions.delete(key); else break; }
    setInterval(sweep, 1000).unref();
    const add = (i) => sessions.set(i, { at: tick });`,
    ],
    [
      'a batch that is handed on',
      `const batches = [{ rows: [] }];
    setInterval(() => { batches.push({ rows: [] }); batches.shift().rows.length; }, 60_000).unref();
    function add(i) { const { rows } = batches[0]; rows.push({ i }); }`,
    ],
  ),
  [
    'a chain that is cut at its head',
    `let head, tail;
    function add() {
      const link = { at: Date.now(), next: null, row: new Array(20).fill(0) };
      if (tail) tail.next = link;
      tail = link;
      for (head ??= link; head.at < Date.now() - 60_000; ) head = head.next;
    }`,
  ],
])('entries expire by %s', async (_, code) => {
  const { result } = await scanSource(`const sessions = new Map(); ${code} export default (_, i) => add(i);`, FLAGS);
  expect(result).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'expiry' }] });
});

matrixTest('a long window that is shifted empty is not taken for a hang', async () => {
  const source = `const hits = [];
    export default () => { hits.push({ at: Date.now() }); while (hits[0].at < Date.now() - 300_000) hits.shift(); };`;
  const { result } = await scanSource(source);
  expect(result).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'expiry', lifetimeMs: 300_000 }] });
});

matrixTest.each([
  [
    'an idle timeout that each use puts off',
    `let idle;
    const use = () => { clearTimeout(idle); idle = setTimeout(() => sessions.clear(), 10_000).unref(); };`,
  ],
  [
    'a sweeper that leaves one in twenty',
    `const use = () => {};
    function sweep() { for (const [key, { at }] of sessions) if (key % 20 && Date.now() - at > 60_000) sessions.delete(key); }
    setInterval(sweep, 30_000).unref();`,
  ],
])('%s is no limit', async (_, code) => {
  const source = `const sessions = new Map(); ${code}
    export default (_, i) => { sessions.set(i, { at: Date.now() }); use(); };`;
  expect((await scanSource(source, FLAGS)).result.verdict).toBe('leaking');
});

matrixTest.each([
  ['never drops its emptied slots', '', 'leaking'],
  ['drops them now and then', 'if (head > 1024) { queue.splice(0, head); head = 0; }', 'clean'],
])('a queue that %s', async (_, compact, verdict) => {
  const source = `const queue = []; let head = 0;
    export default () => {
      queue.push({ at: Date.now() });
      while (queue[head].at < Date.now() - 60_000) queue[head++] = null;
      ${compact}
    };`;
  expect((await scanSource(source, FLAGS)).result.verdict).toBe(verdict);
});
