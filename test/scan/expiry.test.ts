// The ways in which programs expire entries, beyond the plain sweeper of the fixtures.
import { expect, test } from 'vitest';
import { scanSource } from '../support/scan.js';

const FLAGS = ['--warmup', '100', '--iterations', '2800'];

test('a cache that reuses its slots, and expires them in a private method, has a limit', async () => {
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

test('a sweeper that waits at each entry is given the time', async () => {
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

test.each([
  [
    'the promise form of setInterval',
    `import { setInterval } from 'node:timers/promises';
    (async () => { for await (const _ of setInterval(60_000, 0, { ref: false })) sessions.clear(); })();`,
  ],
  [
    'a scheduler that drops a late run',
    `function schedule() {
      const due = Date.now() + 400_000;
      setTimeout(() => { if (Date.now() - due < 1000) sessions.clear(); schedule(); }, 400_000).unref();
    }
    schedule();`,
  ],
])('%s is a sweeper', async (_, sweeper) => {
  const source = `const sessions = new Map(); ${sweeper} export default (_, i) => sessions.set(i, { i });`;
  expect((await scanSource(source, FLAGS)).result).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'expiry' }] });
});

test.each([
  ['all that is old', 'true', { verdict: 'clean', bounds: [{ kind: 'expiry', lifetimeMs: 30_000 }] }],
  ['nine in ten', 'key % 10 > 0', { verdict: 'leaking' }],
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

test('a buffer that is emptied into an archive has no lifetime', async () => {
  const source = `const archive = []; const rows = [];
    export default (_, i) => {
      rows.push({ i });
      if (Date.now() - start > 3_600_000 && i % 500 === 0) archive.push(rows.splice(0));
    };
    const start = Date.now();`;
  expect((await scanSource(source)).result.verdict).toBe('leaking');
});
