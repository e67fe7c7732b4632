import { expect, test } from 'vitest';
import { runNode, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';

/** Runs the body in a small process, where a snapshot is quick. Resolves to what it returns. */
async function evaluate(body, files = {}) {
  const cwd = tempProject({
    ...files,
    'main.js': `import { assertCollected, assertNoGrowth, assertNoLeaks, findGrowth, findLeaks, LeakError, track } from 'leakhound';
      import { guard, release, Scope } from 'leakhound/lifecycle';
      const Cart = track(class Cart { close() {} });
      const failure = (promise) => promise.then(() => 'passed', (error) => error.message);
      const summary = ({ leaks }) => leaks.map(({ kind, title, count }) => [kind, title, count].join(' '));
      async function main() {${body}}
      console.log(JSON.stringify(await main()));`,
  });
  const { code, stdout, stderr } = await runNode(['main.js'], { cwd });
  expect([code, stderr]).toEqual([0, '']);
  return JSON.parse(stdout);
}

test('findLeaks finds each kind, and nothing once they are fixed', async () => {
  const [leaky, fixed, holder] = await evaluate(`
    const { openSync, closeSync } = await import('node:fs');
    const kept = [];
    let fd;
    const leaky = await findLeaks(() => {
      new Cart();
      kept.push(new Cart());
      kept[0].close();
      fd = openSync('main.js');
    });
    closeSync(fd);
    const fixed = await findLeaks(async () => {
      const cart = new Cart();
      cart.self = cart;
      closeSync(openSync('main.js'));
      cart.close();
      return cart;
    });
    return [summary(leaky).sort(), fixed.verdict, leaky.leaks.find(({ kind }) => kind === 'retained').holders.map(({ text }) => text)];`);
  expect(leaky).toEqual(['resource file descriptor 1', 'retained Cart 1', 'undisposed Cart 1']);
  expect(fixed).toBe('clean');
  expect(holder).toEqual(['kept (main.js:8) → [*] → Cart']);
});

matrixTest('100,000 leaked instances give a short LeakError that carries the result', async () => {
  const [isLeakError, count, message] = await evaluate(`
    const kept = [];
    const error = await assertNoLeaks(() => { for (let i = 0; i < 100_000; i++) kept.push(new Cart()); }).catch((error) => error);
    const { LeakError: Required } = (await import('node:module')).createRequire(import.meta.url)('leakhound');
    return [error instanceof LeakError && error instanceof Required, error.result.leaks[0].count, error.message];`);
  expect([isLeakError, count]).toEqual([true, 100_000]);
  expect(message).toContain('Cart × 100,000');
  expect(message.length).toBeLessThan(2000);
});

test('calls side by side are blamed for their own instances, and a throw passes through', async () => {
  const found = await evaluate(`
    const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    const results = await Promise.all([
      findLeaks(async () => { await pause(10); new Cart(); }),
      findLeaks(async () => { const cart = new Cart(); await pause(100); cart.close(); }),
    ]);
    return [...results.map(summary), await failure(findLeaks(() => { throw new Error('mine'); }))];`);
  expect(found).toEqual([['undisposed Cart 1'], [], 'mine']);
});

test('a timer that sets itself again is open, and one that fires soon is not', async () => {
  const found = await evaluate(`
    let timer;
    const poll = () => { timer = setTimeout(poll, 20); };
    const polling = await findLeaks(poll, { settleMs: 100 });
    clearTimeout(timer);
    return [polling, await findLeaks(() => { setTimeout(() => {}, 50); })].map(summary);`);
  expect(found).toEqual([['resource timeout 1'], []]);
});

test("Scope, release and guard count as disposal, and a leaked scope's children go under it", async () => {
  const [clean, leaks, children] = await evaluate(`
    const Page = track(class Page extends Scope { cart = this.use(new Cart()); });
    const clean = await findLeaks(() => {
      new Page().dispose();
      release(new Cart());
      guard(new Cart()).close();
    });
    const leaky = await findLeaks(() => { globalThis.page = new Page(); });
    return [clean.verdict, summary(leaky), leaky.leaks[0].children];`);
  expect([clean, leaks, children]).toEqual(['clean', ['undisposed Page 1'], [{ className: 'Cart', count: 1 }]]);
});

test('assertCollected passes an object that is let go, and names what holds another', async () => {
  const [freed, held, misused] = await evaluate(`
    let first = new Map();
    const check = assertCollected(() => first);
    first = undefined;
    const second = new Map();
    return [await failure(check), await failure(assertCollected(() => second)), await failure(assertCollected(second))];`);
  expect(freed).toBe('passed');
  expect(held).toMatch(/Map × 1[\s\S]*held by +second/);
  expect(misused).toContain('Expected a function');
});

test("the project's ignore rules apply, and a misspelt option is an error", async () => {
  const config = { 'leakhound.config.json': '{ "ignore": [{ "class": "Cart", "reason": "known" }] }' };
  const [result, misspelt] = await evaluate(
    'return [await findLeaks(() => new Cart()), await failure(findLeaks(() => {}, { alow: 1 }))];',
    config,
  );
  expect(result).toMatchObject({ verdict: 'clean', leaks: [], ignored: [{ className: 'Cart' }] });
  expect(misspelt).toContain('Unknown option "alow"');
});

matrixTest('findGrowth loops a function in this process', async () => {
  const [leaky, fixed, thrown] = await evaluate(`
    const log = [];
    const leaky = await findGrowth((i) => { log.push({ i }); });
    log.length = 0;
    const fixed = await failure(assertNoGrowth((i) => { log[i % 10] = { i }; new Cart().close(); }));
    return [leaky, fixed, await failure(findGrowth(() => { throw new Error('mine'); }))];`);
  expect(leaky).toMatchObject({ verdict: 'leaking', leaks: [{ kind: 'growth', perIteration: { count: 1 } }] });
  expect(leaky.leaks[0].holders[0].text).toMatch(/^log \(main\.js:7\)/);
  expect([fixed, thrown]).toEqual(['passed', 'mine']);
});
