// Builders for the smallest evidence that triggers each rule.
import { DEFAULT_PLAN } from './simulation.js';

export const HEAP = 10e6;

/** A memory reading after each of these iterations, at 0.1 ms each. `at` gives what differs from flat memory. */
export const readingsAt = (iterations, at = () => ({})) =>
  iterations.map((iteration) => ({
    iteration,
    ms: (iteration - iterations[0]) / 10,
    msPerIteration: 0.1,
    heapBytes: HEAP,
    bytes: HEAP,
    nativeBytes: 30e6,
    resources: 0,
    load: 0,
    ...at(iteration),
  }));

export const evidence = (readings, { plan, ...rest } = {}) => ({
  plan: { ...DEFAULT_PLAN, ...plan },
  readings,
  attributions: [],
  ...rest,
});

export const SHORT = [1000, 3500, 6000, 9000];
export const LONG = [1000, 3500, 6000, 9000, 14_000, 20_000, 30_000];
export const rising = (iteration) => ({ bytes: HEAP + iteration * 100 });

/** A Map that gained an entry of 100 bytes per iteration in an attribution that ended with the third reading. */
export function attributed(iterations, { entries = (iteration) => iteration, suspect, ...rest } = {}) {
  const facts = { id: 1, keys: ['a'], label: 'orders', rates: [1, 1], entryRate: 1, bytesPerIteration: 100 };
  const suspects = [{ ...facts, countRates: [1], hasContainer: true, ...suspect }];
  const readings = readingsAt(iterations, (at) => ({ ...rising(entries(at)), counts: { 1: [entries(at)] } }));
  return evidence(readings, {
    attributions: [{ method: 'series', rounds: [2500, 2500], start: 1, end: 2, suspects }],
    ...rest,
  });
}

export const withoutSuspects = (readings, rest) =>
  evidence(readings, {
    attributions: [{ method: 'series', rounds: [2500, 2500], start: 1, end: 2, suspects: [] }],
    ...rest,
  });
export const native = (bytes) => (iteration) => ({ nativeBytes: 30e6 + iteration * bytes });

export const flushed = (rest) => (iteration) => {
  const bytes = HEAP + (iteration % 7000) * 100;
  return { bytes, heapBytes: bytes, ...rest };
};
