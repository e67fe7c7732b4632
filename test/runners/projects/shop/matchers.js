// Follows a first line that imports the runner's functions. The project clears its mocks by option.
const onLease = mock();

test('a mock that the project clears is no holder', () => {
  const lease = new Lease();
  onLease(lease);
  lease.release();
});

test('the matchers pass and fail', async () => {
  await expect(() => new Cart().close()).toBeLeakFree();
  await expect(() => new Lease()).not.toBeLeakFree();
  await expect(() => ({})).toBeCollected();
  await expect(expect(() => new Lease()).toBeLeakFree()).rejects.toThrow('release() was never called');
}, 60_000);

test('instancesOf sees this realm', async () => {
  class Local {}
  const kept = new Local();
  expect((await instancesOf(Local))[0]).toBe(kept);
});
