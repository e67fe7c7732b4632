import { expect, test } from 'vitest';
import { Growth } from '../../src/analysis/growth/growth.js';
import { Holders } from '../../src/analysis/holders/holders.js';
import { Sources } from '../../src/sources/sources.js';
import { Heap } from '../support/heap.js';

const sources = new Sources('/project');
const explain = async (heap, ...nodes) =>
  new Holders(await heap.load(), sources).explain(nodes.map(({ index }) => index));
const texts = ({ holders }) => holders.map(({ text }) => text);

test('each independent holder is listed, and neither frees the object alone', async () => {
  const heap = new Heap();
  const cart = heap.object('Cart', { size: 800 });
  heap.global.property('open', heap.object('Array')).element(0, cart);
  heap.global.property('shop', heap.object('Shop')).property('last', cart);
  const explanation = await explain(heap, cart);
  expect(texts(explanation)).toEqual(['globalThis.open[*] → Cart', 'globalThis.shop.last → Cart']);
  expect(explanation).toMatchObject({ bytes: 800, holders: [{ freesBytes: 0 }, { freesBytes: 0 }] });
});

test("a weak edge and leakhound's own state hold nothing", async () => {
  const heap = new Heap();
  const cart = heap.object('Cart');
  heap.global.property('ref', heap.object('WeakRef')).weak('target', cart);
  heap.global.property('state', heap.object('LeakhoundTracker')).property('cart', cart);
  expect(await explain(heap, cart)).toEqual({ holders: [], bytes: 0 });
});

test('the shortest loop is given with the reference that keeps it alive', async () => {
  const heap = new Heap();
  const parent = heap.global.property('last', heap.object('Parent'));
  parent.property('child', heap.object('Child')).property('parent', parent);
  parent.property('a', heap.object('A')).property('b', heap.object('B')).property('owner', parent);
  const { cycle, holders } = await explain(heap, parent);
  expect(cycle.map(({ text }) => text)).toEqual(['Parent', '.child', '.parent']);
  expect(holders[0].steps).toMatchObject([{ text: 'globalThis.last', remove: true }]);
});

test('a key that is data is never printed', async () => {
  const heap = new Heap();
  const session = heap.global
    .property('sessions', heap.object('Object'))
    .property('token=9f8e secret', heap.object('Session'));
  expect(texts(await explain(heap, session))).toEqual(['globalThis.sessions[*] → Session']);
});

/** Three snapshots, 1,000 iterations apart, of a list that holds the entries numbered `from(at)` up to `to(at)`. */
async function growthOf(from, to) {
  const series = [];
  for (const at of [0, 1, 2]) {
    const heap = new Heap();
    const list = heap.global.property('list', heap.object('Array'));
    for (let n = from(at); n < to(at); n++) list.element(n, heap.object('Entry', { id: 1001 + 2 * n, size: 40 }));
    series.push({ graph: await heap.load(), iteration: at * 1000 });
  }
  return new Growth(series, sources);
}

test('a list that keeps its entries grows at their rate', async () => {
  const growth = await growthOf(
    () => 0,
    (at) => 50 + at * 100,
  );
  expect(growth.suspects.map((suspect) => growth.explain(suspect))).toMatchObject([
    {
      title: 'Entry',
      count: 200,
      bytes: 8000,
      perIteration: { count: 0.1, bytes: 4 },
      holders: [{ text: 'globalThis.list[*] → Entry' }],
    },
  ]);
});

test('a full cache is no suspect, though its entries outlive a round', async () => {
  expect(
    (
      await growthOf(
        (at) => at * 100,
        (at) => 500 + at * 100,
      )
    ).suspects,
  ).toEqual([]);
});

test("V8's own nodes on a shared path are no fork in it", async () => {
  const heap = new Heap();
  const inner = heap.global
    .property('module', heap.object('Wrap'))
    .internal('a', heap.array())
    .internal('b', heap.array());
  const rows = inner.internal('value', heap.object('Array'));
  const { holders } = await explain(heap, rows.element(0, heap.object('Row')), rows.element(1, heap.object('Row')));
  expect(holders[0].steps.at(-1)).toMatchObject({ text: '[*]', remove: true });
});
