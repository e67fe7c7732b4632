// biome-ignore-all lint/complexity/noThisInStatic: `this` in static members is what these tests are about.
import { EventEmitter } from 'node:events';
import { describe, expect, test } from 'vitest';
import { track, trackInstance } from '../../src/index.js';
import { censusOf, statesOf } from './census-of.js';

describe('a tracked class behaves as before', () => {
  test('instanceof, name, length, constructor and own keys', () => {
    class Cart extends EventEmitter {
      #total = 3;
      constructor(owner) {
        super();
        this.owner = owner;
      }
      get total() {
        return this.#total;
      }
    }
    const keys = Reflect.ownKeys(new Cart('a'));
    const Tracked = track(Cart);
    const cart = new Tracked('a');
    expect([Tracked.name, Tracked.length, cart.total, cart.owner]).toEqual(['Cart', 1, 3, 'a']);
    for (const Class of [Cart, Tracked, EventEmitter]) expect(cart).toBeInstanceOf(Class);
    expect(new Cart('b')).toBeInstanceOf(Tracked);
    expect(cart.constructor).toBe(Tracked);
    expect(Reflect.ownKeys(cart)).toEqual(keys);
    expect(() => Tracked('a')).toThrow(TypeError);
  });

  test('statics, private ones too', () => {
    const Counter = track(
      class Counter {
        static made = 0;
        static #next = 1;
        static #step() {
          return this.#next++;
        }
        static next() {
          return this.#step();
        }
        static get upcoming() {
          return this.#next;
        }
        static set upcoming(value) {
          this.#next = value;
        }
        static who() {
          return this;
        }
        id = this.constructor.#step();
        constructor() {
          Counter.made++;
        }
      },
    );
    Counter.upcoming = 5;
    Counter.made = 10;
    expect([Counter.next(), new Counter().id, Counter.upcoming, Counter.made]).toEqual([5, 6, 7, 11]);
    class Sub extends Counter {}
    expect(Counter.who()).toBe(Counter);
    expect(Sub.who()).toBe(Sub);
    expect(Object.freeze(Counter).next()).toBe(7);
  });

  test('an abstract class still refuses to be constructed', () => {
    const Shape = track(
      class Shape {
        constructor() {
          if (new.target === Shape) throw new Error('abstract');
        }
      },
    );
    expect(() => new Shape()).toThrow('abstract');
    expect(new (class Square extends Shape {})()).toBeInstanceOf(Shape);
  });

  test('parameter types filed by reflect-metadata follow the class', () => {
    class Service {}
    const store = new Map([[Service, new Map([['design:paramtypes', [String]]])]]);
    const api = {
      getOwnMetadataKeys: (target) => [...store.get(target).keys()],
      getOwnMetadata: (key, target) => store.get(target).get(key),
      defineMetadata: (key, value, target) => store.set(target, new Map([[key, value]])),
    };
    Object.assign(Reflect, api);
    const Tracked = track(Service);
    for (const key of Object.keys(api)) delete Reflect[key];
    expect(api.getOwnMetadata('design:paramtypes', Tracked)).toEqual([String]);
  });
});

describe('records', () => {
  const Cart = track(class Cart {});

  test('tell the collected from the retained, and name the line', async () => {
    const kept = [];
    function openCart() {
      return new Cart();
    }
    const [group] = await censusOf(() => {
      for (let i = 0; i < 5; i++) kept[i % 2] = openCart();
    });
    expect(group).toMatchObject({ className: 'Cart', collected: 3, disposed: false });
    expect(new Set(group.alive.map((ref) => ref.deref()))).toEqual(new Set(kept));
    expect(group.stack[0].name).toBe('openCart');
  });

  test('a subclass has its own name and one record, tracked or not', async () => {
    class Plain extends Cart {}
    const Gift = track(class Gift extends Cart {}, { label: 'gift' });
    function make() {
      new Plain();
      new Gift();
    }
    expect(await statesOf(make)).toEqual(['1 Plain collected', '1 Gift (gift) collected']);
    expect((await censusOf(make)).map((group) => group.stack[0].name)).toEqual(['make', 'make']);
  });

  test('a constructor that throws leaves none', async () => {
    const Broken = track(
      class Broken extends Cart {
        constructor() {
          super();
          throw new Error('no');
        }
      },
    );
    expect(await statesOf(() => void expect(() => new Broken()).toThrow('no'))).toEqual([]);
  });

  test("instances made by the class's own factories are tracked, and its constants are not", async () => {
    const Pool = track(
      class Pool {
        static #made = 0;
        static #empty = new Pool();
        static create() {
          this.#made++;
          return new this();
        }
        static async open() {
          const pool = new Pool();
          await null;
          return pool;
        }
        static sized(size) {
          if (size === 0) return Pool.#empty;
          return new Pool();
        }
        clone() {
          return new Pool();
        }
      },
      { stacks: false },
    );
    const states = await statesOf(async () => {
      Pool.create().clone();
      await Pool.open();
      Pool.sized(0);
    });
    expect(states).toEqual(['3 Pool collected']);
  });

  test('a constructor function, with new, without, and as a base', async () => {
    function Legacy() {
      if (!(this instanceof Legacy)) return new Legacy();
    }
    const Tracked = track(Legacy, { stacks: false });
    function Child() {
      Tracked.call(this);
    }
    Object.setPrototypeOf(Child.prototype, Tracked.prototype);
    expect(await statesOf(() => void [new Tracked(), Tracked(), new Child()])).toEqual([
      '2 Legacy collected',
      '1 Child collected',
    ]);
  });

  test('an instance that is meant to live on is left out', async () => {
    const Config = track(class Config {}, { longLived: true });
    const kept = [];
    const states = await statesOf(() => {
      kept.push(new Config(), trackInstance(new Cart(), { longLived: true }), new Cart());
    });
    expect(states).toEqual(['1 Cart alive']);
  });

  test('trackInstance names, labels and relabels', async () => {
    const states = await statesOf(() => {
      const session = {};
      expect(trackInstance(session, { name: 'Session', label: 'admin' })).toBe(session);
      trackInstance(new Cart(), { label: 'guest' });
    });
    expect(states).toEqual(['1 Session (admin) collected', '1 Cart (guest) collected']);
  });

  test('labels without end do not make groups without end', async () => {
    const groups = await censusOf(() => {
      for (let i = 0; i < 1000; i++) trackInstance({}, { label: `request ${i}` });
    });
    expect(groups.length).toBeLessThan(200);
    expect(groups.reduce((sum, group) => sum + group.collected, 0)).toBe(1000);
  });
});

test.each([
  [() => track(undefined), 'track() takes a class, not undefined'],
  [() => track(new Map()), 'use trackInstance()'],
  [() => track(() => ({})), 'what a factory returns'],
  [() => track(class {}, { lable: 'x' }), 'Unknown tracking option "lable"'],
  [() => track(class {}, { dispose: 3 }), 'name of a method'],
  [() => track(() => {}, { kind: 'method', addInitializer() {} }), 'decorates a class, not a method'],
  [() => new (track(class Job {}, { dispose: 'stpo' }))(), 'Job has no method stpo'],
  [() => trackInstance(3), 'takes an object, not 3'],
])('bad input is named: %s', (call, message) => {
  expect(call).toThrow(message);
});
