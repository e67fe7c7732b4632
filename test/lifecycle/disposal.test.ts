import { EventEmitter, getEventListeners } from 'node:events';
import { inspect } from 'node:util';
import { describe, expect, test, vi } from 'vitest';
import { guard, release, Scope } from '../../src/lifecycle/index.js';
import { runNode, tempProject } from '../support/cli.js';

const tick = () => new Promise((resolve) => setImmediate(resolve));
const fail = (message) => () => {
  throw new Error(message);
};

describe('Scope', () => {
  test('disposes every kind of child, newest first and once', () => {
    const log = [];
    const scope = new Scope();
    const first = { [Symbol.dispose]: () => log.push('symbol'), close: fail('only one method is called') };
    expect(scope.use(first)).toBe(first);
    scope.use(first);
    for (const name of ['dispose', 'destroy', 'close', 'release']) scope.use({ [name]: () => log.push(name) });
    scope.use(new Scope()).defer(() => log.push('nested'));
    scope.use(() => log.push('callback'));
    for (const fd of [7, 7]) expect(scope.adopt(fd, (value) => log.push(value))).toBe(7);
    expect(scope.use(null)).toBeNull();
    scope.defer(() => scope.dispose());
    scope.dispose();
    scope.dispose();
    expect(log).toEqual([7, 7, 'callback', 'nested', 'release', 'close', 'destroy', 'dispose', 'symbol']);
    expect(scope.disposed).toBe(true);
  });

  test.each(['dispose', 'disposeAsync'])('%s tries every child and throws the errors together', async (method) => {
    const scope = new Scope();
    const survivor = vi.fn();
    for (const child of [survivor, fail('a'), fail('b')]) scope.defer(child);
    const error = await (async () => scope[method]())().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(AggregateError);
    expect(error.errors.map((each) => each.message)).toEqual(['b', 'a']);
    expect(survivor).toHaveBeenCalledOnce();
  });

  test('awaits each child in turn, and a second caller waits too', async () => {
    const log = [];
    const scope = new Scope();
    scope.defer(() => log.push('last'));
    scope.use(new Scope()).defer(() => tick().then(() => log.push('nested')));
    scope.use({ [Symbol.asyncDispose]: () => tick().then(() => log.push('async')), dispose: fail('not preferred') });
    void scope.disposeAsync();
    await scope[Symbol.asyncDispose]();
    expect(log).toEqual(['async', 'nested', 'last']);
  });

  test('a clean-up may await the disposal of its owner', async () => {
    const [scope, log] = [new Scope(), []];
    scope.defer(() => log.push('older'));
    scope.defer(() => tick().then(() => scope.disposeAsync()));
    await scope.disposeAsync();
    expect(log).toEqual(['older']);
  });

  test('two disposals that began apart may await each other', async () => {
    const [a, b, log] = [new Scope(), new Scope(), []];
    a.defer(() =>
      tick()
        .then(() => b.disposeAsync())
        .then(() => log.push('a')),
    );
    b.defer(() =>
      tick()
        .then(() => a.disposeAsync())
        .then(() => log.push('b')),
    );
    await Promise.all([a.disposeAsync(), b.disposeAsync()]);
    expect(log).toEqual(['b', 'a']);
  });

  test.each([
    ['an EventEmitter', () => new EventEmitter()],
    ['an EventTarget', () => new EventTarget()],
    ['a MessagePort', () => new MessageChannel().port1],
  ])('two scopes that listen to %s with one function each have their own listener', (_, create) => {
    const [source, ended, live, listener] = [create(), new Scope(), new Scope(), vi.fn()];
    const fire = () => (source.dispatchEvent ? source.dispatchEvent(new Event('x')) : source.emit('x'));
    for (const scope of [ended, live]) scope.listen(source, 'x', listener);
    ended.dispose();
    fire();
    live.dispose();
    fire();
    expect(listener.mock.contexts).toEqual([source]);
  });

  test('serves as a base class, and with `using`', async () => {
    const log = [];
    class Job extends Scope {
      dispose() {
        log.push('job');
        super.dispose();
      }
    }
    {
      using job = new Job();
      job.defer(() => log.push('child'));
    }
    {
      await using _ = new Job();
    }
    expect(log).toEqual(['job', 'child', 'job']);
  });

  test('refuses what it cannot dispose, and anything once disposed', () => {
    const scope = new Scope();
    const emitter = new EventEmitter();
    expect(() => scope.use(new Map())).toThrow(/This Map has no dispose/);
    expect(() => scope.defer('soon')).toThrow(TypeError);
    scope.dispose();
    expect(() => scope.use(new Scope())).toThrow(ReferenceError);
    expect(() => scope.listen(emitter, 'a', () => {})).toThrow(/Scope is disposed/);
    expect(emitter.listenerCount('a')).toBe(0);
  });

  test('forgets and moves children without disposing them', () => {
    const [kept, forgotten] = [{ close: vi.fn() }, { close: vi.fn() }];
    const scope = new Scope();
    scope.use(kept);
    expect(scope.forget(scope.use(forgotten))).toBe(true);
    const heir = scope.move();
    expect([scope.disposed, kept.close.mock.calls.length]).toEqual([true, 0]);
    heir.dispose();
    expect([kept.close.mock.calls.length, forgotten.close.mock.calls.length]).toEqual([1, 0]);
  });

  test('removes its listeners and timers, and forgets those that ended', () => {
    vi.useFakeTimers();
    const [scope, emitter, target, heard] = [new Scope(), new EventEmitter(), new EventTarget(), []];
    scope.listen(emitter, 'a', (value) => heard.push(value));
    scope.listen(target, 'b', (event) => heard.push(event.type), { capture: true });
    const once = scope.listen(emitter, 'a', () => heard.push('once'), { once: true });
    const fired = scope.setTimeout(() => heard.push('timeout'), 5);
    scope.setInterval(() => heard.push('interval'), 10);
    scope.setTimeout(() => heard.push('cancelled'), 1).dispose();
    emitter.emit('a', 1);
    emitter.emit('a', 2);
    target.dispatchEvent(new Event('b'));
    vi.advanceTimersByTime(10);
    expect([scope.forget(once), scope.forget(fired)]).toEqual([false, false]);
    scope.dispose();
    expect(heard).toEqual([1, 'once', 2, 'b', 'timeout', 'interval']);
    expect([emitter.listenerCount('a'), getEventListeners(target, 'b').length, vi.getTimerCount()]).toEqual([0, 0, 0]);
    vi.useRealTimers();
  });

  test('stays flat over a million pairs, from either copy of the package, and lets go when disposed', async () => {
    const cwd = tempProject({
      'main.js': `
        import { createRequire } from 'node:module';
        import { Scope } from 'leakhound/lifecycle';
        const Other = createRequire(import.meta.url)('leakhound/lifecycle').Scope;
        const used = () => (gc(), process.memoryUsage().heapUsed);
        const app = new Scope();
        function pairs(count) {
          for (let i = 0; i < count; i++) {
            const parent = app.use(new (i % 2 ? Scope : Other)());
            parent.use({ parent, close() {} });
            parent.dispose();
          }
        }
        pairs(1e4);
        const before = used();
        pairs(1e6);
        const grown = used() - before;
        const child = new WeakRef(app.use({ close() {} }));
        app.dispose();
        await new Promise(setImmediate);
        gc();
        console.log(JSON.stringify({ grown, held: child.deref() !== undefined, disposed: app.disposed }));`,
    });
    const { grown, ...rest } = JSON.parse((await runNode(['--expose-gc', 'main.js'], { cwd })).stdout);
    // One pointer a pair would be 8 MB.
    expect(grown).toBeLessThan(500_000);
    expect(rest).toEqual({ held: false, disposed: true });
  });
});

describe('release', () => {
  test('disposes, then clears references and nothing else', () => {
    const shared = { items: [1] };
    const parent = {
      shared,
      onChange() {},
      closed: false,
      get trap() {
        throw new Error('a getter ran');
      },
      close() {
        this.closed = this.shared === shared;
      },
    };
    expect(release(parent)).toBeUndefined();
    expect([parent.shared, parent.onChange, parent.closed, shared.items]).toEqual([undefined, undefined, true, [1]]);
  });

  test('clears after an asynchronous or a failing dispose method', async () => {
    const slow = { data: {}, close: tick };
    const pending = release(slow);
    expect(slow.data).toEqual({});
    await pending;
    const broken = { data: {}, close: fail('stuck') };
    expect(() => release(broken)).toThrow('stuck');
    expect([slow.data, broken.data]).toEqual([undefined, undefined]);
  });

  test('deep: walks collections, cycles and long chains, and stops at class instances', async () => {
    class Connection {
      options = {};
      close = vi.fn(tick);
    }
    const [connection, key, tail] = [new Connection(), { inner: {} }, { data: {} }];
    let chain = tail;
    for (let i = 0; i < 100_000; i++) chain = { next: chain };
    const root = {
      map: new Map([[key, new Set([connection])]]),
      list: [connection, chain],
      frozen: Object.freeze([{}]),
    };
    const { map, list } = root;
    list.push(root);
    await release(root, { deep: true });
    expect([map.size, list.length, key.inner, tail.data]).toEqual([0, 0, undefined, undefined]);
    expect(connection.close).toHaveBeenCalledOnce();
    expect(connection.options).toEqual({});
  });
});

describe('guard', () => {
  class Cart {
    #lines = [];
    owner = {};
    get size() {
      return this.#lines.length;
    }
    add(line) {
      this.#lines.push(line);
      return this;
    }
    checkOut() {
      this.dispose();
    }
    dispose() {
      this.#lines = [];
    }
  }

  test('is the object until disposal, then says where that happened', async () => {
    const cart = guard(new Cart());
    expect(cart.add('tea')).toBe(cart);
    expect([cart.size, cart instanceof Cart, Object.keys(cart)]).toEqual([1, true, ['owner']]);
    expect(cart.add).toBe(cart.add);
    const add = cart.add.bind(cart);
    (function emptyTheCart() {
      cart.checkOut();
    })();
    expect(() => cart.size).toThrow(
      /Cannot use Cart.size after disposal.*checkOut.*disposal.test.ts:\d+.*emptyTheCart/s,
    );
    for (const use of [add, () => Object.assign(cart, { a: 1 }), () => 'a' in cart, () => ({ ...cart })]) {
      expect(use).toThrow(expect.objectContaining({ code: 'ERR_USE_AFTER_DISPOSE' }));
    }
    cart.dispose();
    expect((await Promise.resolve(cart)) === cart).toBe(true);
    expect(inspect(cart)).toContain('Cart');
  });

  test('works with Scope and release', () => {
    const owner = new Scope();
    const child = owner.use(guard(new Scope()));
    child.dispose();
    expect([child.disposed, owner.forget(child)]).toEqual([true, false]);
    const cart = new Cart();
    const guarded = guard(cart);
    release(guarded);
    expect(cart.owner).toBeUndefined();
    expect(() => guarded.owner).toThrow('after disposal');
  });

  test('refuses an object that it cannot watch', () => {
    expect(() => guard({})).toThrow(/no dispose/);
    expect(() => guard(Object.freeze(new Cart()))).toThrow(/Cart is frozen/);
  });
});
