// Follows a first line that imports the runner's functions. Every test must pass.
const opened = [];
afterEach(() => opened.pop()?.close());
detectLeaks();
opened.madeOnLoad = new Lease();
afterEach(() => opened.pop()?.close());

test('is cleaned up by hooks declared before and after the check', () => {
  opened.push(new Cart(), new Cart());
});

describe('a fixture that stays in its variable', () => {
  let cart;
  beforeEach(() => {
    cart = new Cart();
  });
  afterEach(() => cart.close());
  for (const price of [1, 2, 3]) test(`takes the price ${price}`, () => void bus.emit('price', price));
});

describe('a server for the whole suite', () => {
  let server;
  beforeAll(async () => {
    server = http.createServer((_, response) => {
      new Lease().release();
      response.end('ok');
    });
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  });
  afterAll(() => new Promise((resolve) => server.close(resolve).closeAllConnections()));
  test('is asked over a pooled connection', () =>
    new Promise((resolve) => {
      http.get(`http://127.0.0.1:${server.address().port}`, (reply) => reply.resume().on('end', resolve));
    }));
});

test('leaves a timer that is about to fire', () => {
  const lease = new Lease();
  setTimeout(() => lease.release(), 60);
});

test('opts out', () => {
  allowLeaks();
  new Lease();
});

test('allows a class and a type of resource', () => {
  allowLeaks(Lease);
  allowLeaks('interval', 1);
  new Lease();
  setInterval(() => {}, 60_000).unref();
});

describe('with options of its own', () => {
  detectLeaks({ allow: 1 });
  test('may leave one instance', () => void new Lease());
});

describe('with an ignore rule', () => {
  detectLeaks({ ignore: [{ class: 'Lease', reason: 'Leases expire.' }] });
  test('may leave what it matches', () => void new Lease());
});

describe('with the checks off', () => {
  detectLeaks({ enabled: false });
  test('may leave anything', () => void new Lease());
});

if (clock) {
  describe('with fake timers left on', () => {
    afterAll(() => void clock.stop());
    test('is still checked in real time', () => {
      clock.start();
      setTimeout(() => {}, 60_000);
      new Cart().close();
    });
  });
}

concurrently?.('side by side', (test) => {
  for (const ms of [5, 40]) {
    test(`holds a lease for ${ms} ms`, async () => {
      const lease = new Lease();
      await pause(ms);
      lease.release();
    });
  }
});
