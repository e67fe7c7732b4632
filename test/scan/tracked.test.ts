import { expect, test } from 'vitest';
import { matrixTest } from '../support/matrix.js';
import { BRIEF, scanSource, testPairs } from '../support/scan.js';

const texts = (...steps) => steps.map((text) => ({ text }));

testPairs(['held-cycle', 'undisposed'], {
  listener: {
    args: [],
    kind: 'undisposed',
    title: 'Cart',
    cut: 'bus ._events .price [*]',
    made: 'new Cart()',
    perIteration: { count: 1 },
    holders: [
      { text: expect.stringMatching(/listener onPrice \(fixtures\/listener\/leaky.scenario.ts:\d+\) → this → Cart$/) },
    ],
    cycle: texts('Cart', '.lines', '[*]', '.cart'),
  },
  'static-registry': { kind: 'retained', title: 'Widget', cut: 'Widget .all [*]', made: 'new Widget()' },
  'held-cycle': {
    kind: 'retained',
    title: 'Parent',
    cut: 'recent [*]',
    children: [{ className: 'Child' }],
    cycle: texts('Parent', '.children', '[*]', '.parent'),
  },
  undisposed: { kind: 'undisposed', title: 'Transaction', made: 'new Transaction()', holders: [] },
});

const CLASSES = `
  import { track } from 'leakhound';
  const Cursor = track(class Cursor { close() {} });
  const Connection = track(class Connection { cursor = new Cursor(); close() { this.cursor.close(); } });
`;

test('one undisposed instance among thousands is found, with its holder', async () => {
  const { result } = await scanSource(
    `${CLASSES}
export const spare = [];
    export default (_, i) => { const connection = new Connection(); if (i === 120) spare.push(connection); else connection.close(); };`,
    BRIEF,
  );
  expect(result.leaks).toMatchObject([
    {
      kind: 'undisposed',
      title: 'Connection',
      count: 1,
      children: [{ className: 'Cursor', count: 1 }],
      holders: [{ text: expect.stringMatching(/^spare/) }],
    },
  ]);
});

test('collected children are counted under the owner whose constructor made them', async () => {
  const { result } = await scanSource(`${CLASSES} export default () => { new Connection(); };`, BRIEF);
  expect(result.leaks).toMatchObject([
    { title: 'Connection', count: 200, children: [{ className: 'Cursor', count: 200 }] },
  ]);
});

matrixTest('a pool that teardown closes, and a singleton made at load, are clean', async () => {
  const { result } = await scanSource(
    `${CLASSES}
    export const shared = new Connection();
    export default {
      setup: () => [],
      run(pool, i) { pool[i % 8] ??= new Connection(); },
      teardown(pool) { for (const connection of pool) connection.close(); },
    };`,
    BRIEF,
  );
  expect(result).toMatchObject({ verdict: 'clean' });
});

test('what setup made and teardown did not dispose is reported', async () => {
  const { result } = await scanSource(
    `${CLASSES} export default { setup: () => ({ db: new Connection() }), run() {} };`,
    BRIEF,
  );
  expect(result.leaks).toMatchObject([
    { kind: 'undisposed', title: 'Connection', count: 1, holders: [{ text: 'context.db → Connection' }] },
  ]);
});
