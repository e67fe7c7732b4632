import { describe, expect, test } from 'vitest';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { fixture, lineAt, marked, scanJson, scanSource } from '../support/scan.js';

/** Far fewer than any of these limits, and with some left for the experiments. */
const FLAGS = ['--warmup', '100', '--iterations', '2800'];
const NO_LIMIT = 'No limit up to 1,000,000 entries; nothing expired in 24 h.';

const PAIRS = {
  'unused-limit': { cut: 'quotes .#entries [*]', added: '#entries.set', bound: { kind: 'capacity', entries: 400_000 } },
  'second-index': { cut: 'users .byName [*]', added: 'byName.set', bound: { kind: 'capacity', entries: 200_000 } },
  'expiry-on-read': { cut: 'tokens [*]', added: 'tokens.set', bound: { kind: 'expiry', lifetimeMs: 300_000 } },
  'idle-sweeper': { cut: 'sessions [*]', added: 'sessions.set', bound: { kind: 'expiry', lifetimeMs: 600_000 } },
  'oversized-cache': {
    cut: 'pages .#pages [*]',
    added: '#pages.set',
    tried: expect.stringMatching(/capped at 62,500,000 entries.*more than the heap's limit/),
    bound: { kind: 'capacity', entries: 125_000 },
  },
};

const USUAL = ['unused-limit', 'idle-sweeper'];
const pairs = Object.entries(PAIRS).flatMap((pair) => (USUAL.includes(pair[0]) ? [pair] : inMatrix(pair)));

describe.each(pairs)('%s', (name, { cut, added, bound, tried = NO_LIMIT }) => {
  test('the trap is a leak, with what was tried and the line that adds', async () => {
    const { result } = await scanJson([fixture(name, 'leaky'), ...FLAGS]);
    expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ tried }] });
    expect(result.leaks[0].holders.map(marked)).toEqual([cut]);
    expect(lineAt(result.leaks[0].addedAt[0])).toContain(added);
  });

  test('the fix is clean, with its bound', async () => {
    const { result } = await scanJson([fixture(name, 'fixed'), ...FLAGS]);
    expect(result).toMatchObject({ verdict: 'clean', bounds: [bound], notes: [expect.any(String)] });
  });
});

const CACHE = `const cache = new Map();
  export default { teardown: () => console.log('torn down'), run(_, i) { cache.set(i, { i }); BODY } };`;

test.each([
  [
    'an array that is cut back',
    'let log = []; export default (_, i) => { if (log.push({ i }) >= 600_000) log = log.slice(-1000); };',
  ],
  ...inMatrix(
    [
      'a ring of slots that were made ahead',
      `const slots = new Array(50_000); let next = 0;
    export default (_, i) => { slots[next++] = { i }; if (next === 50_000) next = 0; };`,
    ],
    [
      'a Map that a timer trims',
      `const seen = new Map();
    setInterval(() => { for (const key of seen.keys()) if (seen.size > 300_000) seen.delete(key); else break; }, 60_000).unref();
    export default (_, i) => seen.set(i, { i });`,
    ],
  ),
  [
    'a Map whose entries are linked',
    `class Cache {
      items = new Map(); first; last; max = 500_000;
      set(key) {
        if (this.items.size >= this.max) { this.items.delete(this.first.key); this.first = this.first.next; }
        const item = { key, next: undefined };
        this.items.set(key, item);
        this.first ??= item;
        if (this.last) this.last.next = item;
        this.last = item;
      }
    }
    const cache = new Cache();
    export default (_, i) => cache.set(i);`,
  ],
])('%s has a limit', async (_, source) => {
  const { result } = await scanSource(source, FLAGS);
  expect(result).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'capacity' }] });
});

matrixTest.each([
  ['asks for no size', 'cache.delete(i - 60_000);'],
  ['needs the evicted entry', 'if (cache.size > 60_000) cache.delete(cache.get(i - 60_000).i);'],
])('a window that %s is filled for real', async (_, body) => {
  // Rounds end by their bytes, so heavy entries keep the measuring short of the window on any machine.
  const source = `const cache = new Map();
    export default (_, i) => { cache.set(i, { i, rows: new Array(60).fill(i) }); ${body} };`;
  const { result } = await scanSource(source, ['-v']);
  expect(result).toMatchObject({ verdict: 'clean', bounds: [{ holder: expect.stringContaining('cache') }] });
  expect(result.evidence.readings.at(-1).iteration).toBeLessThan(60_000);
});

matrixTest.each([
  ['each with a limit', 'true', 'clean'],
  ['of which one has no limit', 'i % 8 !== 5', 'leaking'],
])('shards, %s', async (_, condition, verdict) => {
  const source = `const shards = Array.from({ length: 8 }, () => new Map());
    export default (_, i) => {
      const shard = shards[i % 8].set(i, { i });
      if (${condition} && shard.size > 400_000) shard.delete(shard.keys().next().value);
    };`;
  expect((await scanSource(source)).result.verdict).toBe(verdict);
});

matrixTest.each([
  ['an archive', 'archive.push(rows.splice(0))', 'inconclusive'],
  ['the last batch', 'archive[0] = rows.splice(0)', 'clean'],
])('a buffer that is emptied into %s', async (_, flush, verdict) => {
  const source = `const archive = []; const rows = [];
    export default (_, i) => { if (rows.push({ i }) >= 600_000) ${flush}; };`;
  expect((await scanSource(source, FLAGS)).result.verdict).toBe(verdict);
});

matrixTest('a ring that fills up as the measuring ends has a limit', async () => {
  const source = `const slots = new Array(2540).fill(undefined); let next = 0;
    export default (_, i) => { slots[next] = { i }; next = (next + 1) % slots.length; };`;
  expect((await scanSource(source, FLAGS)).result).toMatchObject({ verdict: 'clean', bounds: [{ entries: 2540 }] });
});

matrixTest.each([
  ['starts over', 'next = 0', { verdict: 'clean', bounds: [{ entries: 2700 }] }],
  ['is made longer', 'slots.push(...new Array(2700))', { verdict: 'leaking' }],
])('an array that is made at its full length is filled to its end, where it %s', async (_, atEnd, expected) => {
  const source = `const slots = new Array(2700).fill(undefined); let next = 0;
    export default (_, i) => { slots[next++] = { i }; if (next === slots.length) ${atEnd}; };`;
  expect((await scanSource(source, FLAGS)).result).toMatchObject(expected);
});

matrixTest('a table that gains in bursts, and is written to in between, is not full', async () => {
  const source = `const totals = new Map();
    export default (_, i) => {
      totals.set('all', i);
      if (i % 1000 === 0) for (let row = 0; row < 1000; row++) totals.set(i + row, { row });
    };`;
  expect((await scanSource(source)).result.verdict).toBe('leaking');
});

matrixTest('a table that gains in bursts has its limit', async () => {
  const source = `const rows = []; let batch = [];
    export default (_, i) => {
      if (batch.push({ i }) < 100) return;
      if (rows.push(...batch) > 900_000) rows.splice(0, 100);
      batch = [];
    };`;
  expect((await scanSource(source)).result).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'capacity' }] });
});

matrixTest('a limit that the size steps over is none', async () => {
  const source = CACHE.replace('BODY', 'cache.set(-i - 1, { i }); if (cache.size === 400_001) cache.clear();');
  expect((await scanSource(source, FLAGS)).result.verdict).toBe('leaking');
});

matrixTest('a table that is put aside when it is full has no limit', async () => {
  const source = `const full = []; let rows = [];
    export default (_, i) => { if (rows.push('row ' + i) >= 50_000) { full.push(rows); rows = []; } };`;
  expect((await scanSource(source, FLAGS)).result.verdict).toBe('leaking');
});

matrixTest('an expiry that frees only part of each entry is a leak', async () => {
  const source = `const sessions = new Map(); let newest;
    export default (_, i) => {
      for (const [key, { at }] of sessions) if (Date.now() - at > 60_000) sessions.delete(key); else break;
      newest = { previous: newest };
      sessions.set(i, { at: Date.now(), link: newest, rows: new Array(100).fill(i) });
    };`;
  expect((await scanSource(source, FLAGS)).result.verdict).toBe('leaking');
});

matrixTest("one cache's tables are one finding, with the weight of all", async () => {
  const source = `class Cache {
      keys = []; values = []; times = [];
      set(key, value) { this.keys.push(key); this.values.push(value); this.times.push(performance.now()); }
    }
    const cache = new Cache();
    export default (_, i) => cache.set(JSON.stringify({ key: i }), { i });`;
  const { result } = await scanSource(source, FLAGS);
  expect(result.leaks.map(({ holders }) => marked(holders[0]))).toEqual(['cache .values [*]']);
  expect(result.leaks[0].perIteration.bytes).toBeGreaterThan(70);
});

test('a timer that does not lead to the suspect is not fired early', async () => {
  const source = `setInterval(() => console.log('invoices sent'), 3_600_000).unref(); ${CACHE.replace('BODY', '')}`;
  const { result, stderr } = await scanSource(source, FLAGS);
  expect(result.leaks).toMatchObject([{ tried: expect.stringContaining('nothing expired in 24 h') }]);
  expect(stderr).not.toContain('invoices sent');
});

test('without experiments, a sign of a limit is named and decides nothing', async () => {
  const { code, result } = await scanJson([fixture('unused-limit', 'fixed'), ...FLAGS, '--no-experiments']);
  expect(result.reason).toMatch(/^quotes .* may have a limit: it has max = 400,000\. .*experiments are off/);
  expect(code).toBe(3);
});
