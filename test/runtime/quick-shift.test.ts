import { expect, test } from 'vitest';
import { quickenShift } from '../../src/runtime/experiments/quick-shift.js';

const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);

test.each([0, 50, 100, 101, 1098, 1099, 1100, 4321, 9999, 10_000])(
  'a burst of %i shifts gives the entries in order, and leaves the rest',
  async (count) => {
    const array = range(0, 10_000);
    const undo = quickenShift(array);
    const taken = [];
    while (array[0] < count) taken.push(array.shift());
    array.push(10_000);
    await null;
    undo();
    expect(taken).toEqual(range(0, count));
    expect(array).toEqual(range(count, 10_001));
    expect(Object.hasOwn(array, 'shift')).toBe(false);
  },
);
