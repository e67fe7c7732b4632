import { expect, test } from 'vitest';
import { runCli, runNode, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';

async function leaksOf(body) {
  const cwd = tempProject({
    'main.js': `import { findLeaks, track, trackInstance } from 'leakhound';
      import { guard, release, Scope } from 'leakhound/lifecycle';
      const Line = track(class Line { close() {} });
      const Cart = track(class Cart extends Scope { line = this.use(new Line()); });
      const Order = track(class Order { receipt = new Receipt(); dispose() {} });
      const Receipt = track(class Receipt {});
      export const kept = [];
      const { leaks } = await findLeaks(async () => { ${body} });
      console.log(JSON.stringify(leaks));`,
  });
  const { stdout, stderr } = await runNode(['main.js'], { cwd });
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

test('what a scope, release or a guard disposes counts as disposed', async () => {
  const leaks = await leaksOf(`
    const app = new Scope();
    app.use(new Cart()); app.use(guard(new Cart())); app.use(guard(trackInstance({ close() {} })));
    app.use(trackInstance(guard({ close() {} }))); app.use(trackInstance(guard(new Scope())));
    app.dispose();
    await new Cart().disposeAsync(); await guard(new Cart()).disposeAsync();
    release(new Cart()); release(guard(new Order()));
    kept.push(app);`);
  expect(leaks).toEqual([]);
});

test('a child of a leaked scope is reported under its owner', async () => {
  const leaks = await leaksOf('kept.push(new Cart(), guard(new Cart()));');
  expect(leaks).toMatchObject([
    { kind: 'undisposed', title: 'Cart', count: 2, children: [{ className: 'Line', count: 2 }] },
  ]);
});

test('a released parent that is still held no longer pins its children', async () => {
  const [disposed] = await leaksOf('kept.push(new Order()); kept[0].dispose();');
  const released = await leaksOf('kept.push(new Order()); release(kept[0]);');
  expect(disposed).toMatchObject({ kind: 'retained', title: 'Order', children: [{ className: 'Receipt' }] });
  expect(released.map(({ title, children }) => [title, children])).toEqual([['Order', undefined]]);
});

matrixTest('the queue worker leaks without the kit, and scans clean with it', async () => {
  const { stdout } = await runCli([
    'scan',
    'fixtures/queue-worker',
    '-f',
    'json',
    '--warmup',
    '300',
    '--iterations',
    '400',
  ]);
  const [fixed, leaky] = JSON.parse(stdout).results;
  expect([fixed.verdict, leaky.verdict]).toEqual(['clean', 'leaking']);
  const holders = leaky.leaks.flatMap((leak) => leak.holders.map(({ text }) => text)).join('\n');
  expect(holders).toMatch(/_events\.cancel/);
  expect(holders).toMatch(/interval every 30 s/);
});
