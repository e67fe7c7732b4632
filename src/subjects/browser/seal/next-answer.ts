import { unlessThrown } from '../../../portable/errors.js';

// A cache that is keyed by an id in the server's answer would stop growing if it got the same answer each time.

const DATE = /^\d{4}-\d\d-\d\d/;
const COUNTED = /^(.*?)(\d{1,15})$/s;

/** A JSON body like `last`, in which each value that changed since `earlier` has changed `steps` more times. */
export function nextAnswer(earlier: Buffer, last: Buffer, steps: number): Buffer {
  if (earlier.equals(last)) return last;
  const next = () => JSON.stringify(continued(JSON.parse(String(earlier)), JSON.parse(String(last)), steps));
  // An answer that is not JSON is repeated.
  return unlessThrown(() => Buffer.from(next())) ?? last;
}

function continued(earlier: unknown, last: unknown, steps: number): unknown {
  if (earlier === last) return last;
  if (typeof earlier === 'number' && typeof last === 'number') return last + steps * (last - earlier);
  if (typeof earlier === 'string' && typeof last === 'string') return continuedText(earlier, last, steps);
  if (typeof earlier !== 'object' || typeof last !== 'object' || !earlier || !last) return last;
  const next = (value: unknown, key: string | number): unknown => continued(Reflect.get(earlier, key), value, steps);
  if (Array.isArray(last)) return last.map(next);
  return Object.fromEntries(Object.entries(last).map(([key, value]) => [key, next(value, key)]));
}

function continuedText(earlier: string, last: string, steps: number): string {
  if (DATE.test(last)) return last;
  const [from, to] = [COUNTED.exec(earlier), COUNTED.exec(last)];
  if (!from || !to || from[1] !== to[1]) return `${last}${steps}`;
  return `${to[1]}${continued(Number(from[2]), Number(to[2]), steps)}`;
}
