import { expect, test } from 'vitest';
import { nearerLimit } from '../../src/watch/memory.js';

test("a growing heap meets the container's limit first, although resident memory has been falling", () => {
  const forecast = nearerLimit({ rate: 1e5, room: 4e9 }, { rate: -5e4, room: 3e8 });
  expect(forecast).toEqual({ limit: 'container', bytesPerSecond: 1e5, secondsLeft: 3000 });
});

test("the heap's limit is named when it is the nearer one", () => {
  expect(nearerLimit({ rate: 1e5, room: 1e8 }, { rate: 1e5, room: 3e9 })).toMatchObject({
    limit: 'heap',
    secondsLeft: 1000,
  });
});

test('level memory has no forecast', () => {
  expect(nearerLimit({ rate: 0, room: 1e8 }, { rate: -1, room: 3e9 })).toBeUndefined();
});
