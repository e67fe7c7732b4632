// `shift` moves every later entry. A window that loses one entry at a time bears that, but when the clock jumps it
// loses all at once, which takes ten seconds for 100,000. So for the length of such a burst its middle is put aside.
import { type Undo, weakly } from './containers.js';

/** This many calls in one turn of the event loop are a burst. */
const BURST = 100;
/** This many entries stay at the front. The last entry stays too. */
const FRONT = 1000;

const { shift, splice } = Array.prototype;

export function quickenShift(array: unknown[]): Undo | undefined {
  if (!Object.isExtensible(array) || array.shift !== shift) return undefined;
  Object.defineProperty(array, 'shift', { configurable: true, writable: true, value: quickShift() });
  return weakly(array, (alive) => Reflect.deleteProperty(alive, 'shift'));
}

function quickShift(): (this: unknown[]) => unknown {
  let [calls, front] = [0, 0];
  let middle: unknown[] = [];
  const putBack = (array: unknown[]): void => {
    if (middle.length > 0)
      for (const value of middle.concat(splice.call(array, front, array.length))) array.push(value);
    [calls, middle] = [0, []];
  };
  return function () {
    if (calls++ === 0) queueMicrotask(() => putBack(this));
    if (calls === BURST && this.length > 2 * FRONT)
      [middle, front] = [splice.call(this, FRONT, this.length - FRONT - 1), FRONT];
    if (front === 1 && middle.length > 0) {
      const next = middle.splice(0, FRONT);
      splice.call(this, 1, 0, ...next);
      front += next.length;
    }
    front--;
    return shift.call(this);
  };
}
