import { expect, test } from 'vitest';
import { summarizeHeap } from '../../src/analysis/summary/heap-summary.js';
import { formatAnalysis } from '../../src/report/analysis-text.js';
import { Sources } from '../../src/sources/sources.js';
import { distances, randomHeap } from '../graph/random-heap.js';
import { Heap } from '../support/heap.js';

const summarize = async (heap, options = {}) =>
  summarizeHeap(await heap.load(), new Sources('/app'), { name: 'heap', withStartUp: true, ...options });
const many = (length, make) => Array.from({ length }, (_, at) => make(at));
const at = (file, line = 1) => ({ at: { file: `/app/${file}`, line, column: 1 } });

test("a class retains what its instances do, without counting one that another's retains", async () => {
  for (let seed = 0; seed < 80; seed++) {
    const { heap, next } = randomHeap(seed);
    const reachable = distances(next, 0);
    const { classes, bytes } = await summarize(heap);
    expect(classes.reduce((sum, { selfBytes }) => sum + selfBytes, 0)).toBe(bytes);
    for (const { name, count, retainedBytes } of classes.filter((each) => each.name.startsWith('C'))) {
      const instances = heap.nodes.filter((node) => node.name === name && node.size > 0);
      const left = instances.map(({ index }) => distances(next, 0, (node) => node !== index));
      const freed = heap.nodes.filter(
        (node) => instances.includes(node) || (reachable.has(node.index) && left.some((each) => !each.has(node.index))),
      );
      const expected = [instances.length, freed.reduce((sum, { size }) => sum + size, 0)];
      expect([count, retainedBytes], `seed ${seed}`).toEqual(expected);
    }
  }
});

test('classes of one name from different files stay apart', async () => {
  const heap = new Heap();
  const items = many(5, (index) => heap.object('Item', at(index % 2 ? 'menu.js' : 'cart.js')));
  heap.global.property('items', heap.array(items));
  const { classes, answers } = await summarize(heap, { classNames: ['Item'] });
  const brief = ({ location, count }) => [location.file, count];
  const expected = [
    ['cart.js', 3],
    ['menu.js', 2],
  ];
  expect(classes.filter(({ name }) => name === 'Item').map(brief)).toEqual(expected);
  expect(answers.map(brief)).toEqual(expected);
});

test('the holders are the collections and chains, not the objects on the way to them or the entries in them', async () => {
  const heap = new Heap();
  const app = heap.global.property('app', heap.object('App'));
  app.property('carts', heap.map(many(5, (key) => [heap.string(`k${key}`), heap.object('Cart', { size: 10_000 })])));
  many(300, () => heap.object('Link', { size: 100 })).reduce((from, to) => from.property('next', to), app);
  const shared = many(200, () => heap.object('Shared', { size: 100 }));
  app.property('shared', heap.array(shared, { size: 1 }));
  heap.gcRoots.element(1, heap.array(shared, { size: 1 }));

  const { holders, tree } = await summarize(heap);
  expect(holders.slice(0, 3).map(({ className, count, holder }) => [className, count, holder.text])).toEqual([
    ['Map', 1, 'globalThis.app.carts → Map'],
    ['Link', 300, 'globalThis.app.next → Link'],
    ['Shared', 200, 'globalThis.app.shared[*] → Shared'],
  ]);
  expect(holders[0].contents).toEqual([{ className: 'Cart', count: 5, bytes: 50_000 }]);
  expect(tree.children[0]).toMatchObject({
    className: 'App',
    reference: '.app',
    children: [{ reference: '.carts' }, {}, {}],
  });
});

test('the tree is capped, and no entry is smaller than its children', async () => {
  const heap = new Heap();
  for (const outer of many(50, (index) => heap.global.property(`p${index}`, heap.object(`Outer${index}`)))) {
    many(40, (index) => outer.property(`p${index}`, heap.object(`Inner${index}`, { size: 1000 })));
  }
  const entries = [(await summarize(heap)).tree];
  for (const { children = [], retainedBytes } of entries) {
    expect(children.reduce((sum, child) => sum + child.retainedBytes, 0)).toBeLessThanOrEqual(retainedBytes);
    entries.push(...children);
  }
  expect(entries).toHaveLength(1000);
});

test('duplicated strings are counted, and shown only on request', async () => {
  const heap = new Heap();
  const prefix = 'x'.repeat(1024);
  const copies = many(100, () => heap.string('hunter2\u001b[2J', { size: 32 }));
  const long = [2000, 2000, 2000, 3000, 4000].map((size) => heap.string(prefix, { size }));
  heap.global.property('texts', heap.array([...copies, ...long]));
  const hidden = await summarize(heap);
  expect(hidden.duplicateStrings).toMatchObject([
    { count: 3, wastedBytes: 4000 },
    { count: 100, wastedBytes: 99 * 32, length: 11 },
  ]);
  expect(JSON.stringify(hidden)).not.toContain('hunter2');
  const shown = formatAnalysis(await summarize(heap, { showStrings: true }), { top: 10 });
  expect(shown).toContain('100 copies of "hunter2\\u001b[2J"');
  expect(shown).toContain('3 probable copies of "xxx');
});

test('a cycle is listed with what keeps it alive, unless nothing does', async () => {
  const heap = new Heap();
  const cart = () => {
    const made = heap.object('Cart', at('cart.js'));
    made.property('lines', heap.array([heap.object('Line', at('cart.js', 9))])).edges[1].target.property('cart', made);
    return made;
  };
  heap.global.property('carts', heap.array([cart(), cart()]));
  heap.global.weak('target', cart());
  const ring = many(6000, () => heap.object('Seat', { size: 8, ...at('ring.js') }));
  for (const [index, seat] of ring.entries()) seat.property('next', ring[(index + 1) % ring.length]);
  heap.global.property('table', ring[0]);

  const summary = await summarize(heap);
  expect(summary.cycles).toMatchObject([
    { className: 'Seat', count: 1, objects: 6000 },
    { className: 'Cart', count: 2, objects: 6, holder: { text: 'globalThis.carts[*] → Cart' } },
  ]);
  expect(formatAnalysis(summary, { top: 10 })).toContain('Cart.lines[*] → Line.cart → Cart');
});

test('detached trees are found by their mark or, from an older Chrome, by their name', async () => {
  const heap = new Heap();
  const marked = heap.global.property('dialog', heap.node('native', '<div id="a">', { detached: true }));
  marked.element(1, heap.node('native', '<p>')).element(1, marked);
  heap.global.property('row', heap.node('native', 'Detached HTMLTableRowElement'));
  heap.global.property('wrap', heap.node('native', 'Node / FileHandle', { detached: true }));
  expect((await summarize(heap)).detachedTrees).toMatchObject([
    { className: '<div>', count: 1, domNodes: 2, retainedBytes: 32 },
    { className: 'HTMLTableRowElement', count: 1, domNodes: 1 },
  ]);
});
