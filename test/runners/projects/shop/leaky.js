// Follows a first line that imports the runner's functions. The tests named "fails…" must fail, and no others.
detectLeaks();

test('fails: undisposed', () => {
  new Lease();
});

test('passes between leaks', () => {
  new Cart().close();
});

test('fails: retained', () => {
  new Cart({ forgetful: true }).close();
});

test('fails: interval', () => {
  setInterval(() => {}, 60_000).unref();
});

test('fails: by itself', () => {
  new Lease();
  throw new Error('its own failure');
});

test('fails: over its allowance', () => {
  allowLeaks(Lease, 1);
  new Lease();
  new Lease();
});

describe('a suite', () => {
  beforeAll(() => {
    new Lease();
  });
  test('passes though its suite leaks', () => {});
});

describe('a fixture that something else holds too', () => {
  let cart;
  beforeEach(() => {
    cart = new Cart({ forgetful: true });
  });
  afterEach(() => cart.close());
  test('fails: fixture', () => {});
});

if (mock) {
  const onLease = mock();
  test('fails: mock', () => {
    const lease = new Lease();
    onLease(lease);
    lease.release();
  });
}

concurrently?.('side by side', (test) => {
  test('fails: concurrent', async () => {
    await pause(20);
    new Lease();
  });
  test('passes beside a leak', async () => {
    const lease = new Lease();
    await pause(150);
    lease.release();
  });
});
