import { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { track, trackInstance } from '../../src/index.js';
import { statesOf } from './census-of.js';

const quick = { stacks: false };
const oneOfEach = (name) => [`1 ${name} undisposed collected`, `1 ${name} disposed collected`];
const keys = [Symbol.dispose, Symbol.asyncDispose, 'dispose', 'destroy', 'close', 'release'];

/** Makes two instances and disposes of one. */
const disposeOne = (make, dispose) =>
  statesOf(() => {
    make();
    dispose(make());
  });

test.each(keys)('%s is noticed on the prototype and as an own property', async (key) => {
  const Shared = track(
    class Shared {
      [key](value) {
        return value;
      }
    },
    quick,
  );
  const Own = track(
    class Own {
      [key] = (value) => value;
    },
    quick,
  );
  for (const Class of [Shared, Own]) {
    const states = await disposeOne(
      () => new Class(),
      (instance) => {
        const facts = [instance[key](7), instance[key].length];
        expect(facts).toEqual([7, 1]);
      },
    );
    expect(states).toEqual(oneOfEach(Class.name));
  }
});

test('an option names other methods, or none', async () => {
  const define = () =>
    class Job {
      stop() {}
      close() {}
    };
  const Stopped = track(define(), { ...quick, dispose: 'stop' });
  const states = await statesOf(() => {
    new Stopped().close();
    new Stopped().stop();
  });
  expect(states).toEqual(oneOfEach('Job'));
  const Free = track(define(), { dispose: false });
  expect(await statesOf(() => void new Free())).toEqual(['1 Job collected']);
});

test('an inherited method is noticed, and its class is left alone', async () => {
  const { destroy } = Readable.prototype;
  const Feed = track(class Feed extends Readable {}, quick);
  expect(
    await disposeOne(
      () => new Feed(),
      (feed) => feed.destroy(),
    ),
  ).toEqual(oneOfEach('Feed'));
  expect(Readable.prototype.destroy).toBe(destroy);
});

class Closable {
  close() {}
}

test.each([
  [
    'an override that does not call super',
    class Case extends track(class extends Closable {}, quick) {
      close() {}
    },
  ],
  [
    'a method bound in the constructor',
    track(
      class Case extends Closable {
        close = this.close.bind(this);
      },
      quick,
    ),
  ],
  [
    'a frozen instance',
    track(
      class Case extends Closable {
        constructor() {
          super();
          Object.freeze(this);
        }
      },
      quick,
    ),
  ],
  [
    "a frozen instance's own method",
    track(
      class Case {
        close = () => {};
        constructor() {
          Object.freeze(this);
        }
      },
      quick,
    ),
  ],
])('disposal is noticed through %s', async (_, Class) => {
  const { freeze } = Object;
  expect(
    await disposeOne(
      () => new Class(),
      (instance) => instance.close(),
    ),
  ).toEqual(oneOfEach('Case'));
  expect(Object.freeze).toBe(freeze);
});

test('disposal is noticed through a Proxy, and inside the constructor', async () => {
  const Lease = track(
    class Lease {
      constructor(expired) {
        if (expired) this.release();
      }
      release() {}
    },
    quick,
  );
  const throughProxies = (lease) => new Proxy(new Proxy(lease, {}), {}).release();
  expect(await disposeOne(() => new Lease(), throughProxies)).toEqual(oneOfEach('Lease'));
  expect(await statesOf(() => void [new Lease(false), new Lease(true)])).toEqual(oneOfEach('Lease'));
});

test.each([
  ['a literal', () => ({ close() {} })],
  ['a frozen literal', () => Object.freeze({ close() {} })],
  ['a Proxy', () => new Proxy({ close() {} }, {})],
  ['a function', () => Object.assign(() => {}, { close() {} })],
])('trackInstance notices the disposal of %s, even by a detached method', async (_, make) => {
  const states = await disposeOne(
    () => trackInstance(make(), { ...quick, name: 'Handle' }),
    ({ close }) => close(),
  );
  expect(states).toEqual(oneOfEach('Handle'));
});

test('a spy that is restored does not end the watch', async () => {
  class Port {
    close() {}
  }
  const spy = vi.spyOn(Port.prototype, 'close');
  trackInstance(new Port());
  spy.mockRestore();
  expect(
    await disposeOne(
      () => trackInstance(new Port(), quick),
      (port) => port.close(),
    ),
  ).toEqual(oneOfEach('Port'));
});

test('an own method that is handed out keeps its identity, and is not called undisposed', async () => {
  const bus = new EventEmitter();
  const Watcher = track(
    class Watcher {
      close = () => bus.off('end', this.close);
      constructor() {
        bus.on('end', this.close);
      }
    },
  );
  const states = await statesOf(() => {
    new Watcher();
    bus.emit('end');
  });
  expect(states).toEqual(['1 Watcher collected']);
});

test("an untracked subclass's field that hides the method is not called undisposed", async () => {
  class Late extends track(class extends Closable {}) {
    close = () => {};
  }
  expect(await statesOf(() => new Late().close())).toEqual(['1 Late collected']);
});
