import { expect } from 'vitest';

/** Far fewer than the ledger's limits, and with some left for the experiments. */
export const FLAGS = ['--warmup', '50', '--iterations', '1500'];

const MAX_ENTRIES = 200_000;

/**
 * The source of a program with two caches that are still filling: one has a cap and the other a sweeper. It passes what it
 * takes for the time and the size to `tell`, which `outlet` defines, and also tells of each sweep and eviction.
 */
export const ledger = (outlet: string) => `${outlet}
  const [orders, sessions] = [new Map(), new Map()];
  setInterval(() => {
    for (const [key, { at }] of sessions) if (Date.now() - at > 3_600_000) sessions.delete(key);
    return tell('swept');
  }, 600_000).unref();
  async function work(i) {
    orders.set(i, { i });
    sessions.set(i, { at: Date.now() });
    if (orders.size > ${MAX_ENTRIES}) {
      orders.delete(orders.keys().next().value);
      await tell('evicted');
    }
    await tell('time-' + Date.now() + '-size-' + orders.size);
  }`;

/** The same as a scenario. The outlet may define `setup` and `teardown`. */
export const ledgerScenario = (outlet: string) => `${ledger(outlet)}
  export default {
    setup: typeof setup === 'function' ? setup : undefined,
    run: (_, i) => work(i),
    teardown: typeof teardown === 'function' ? teardown : undefined,
  };`;

export function expectBothBounds(result) {
  expect(result, result.reason).toMatchObject({ verdict: 'clean' });
  expect(result.bounds.map(({ kind }) => kind).sort()).toEqual(['capacity', 'expiry']);
}

/** The outside has heard of real iterations, and of nothing else. */
export function expectOnlyTruth(heard: string, label = '') {
  const told = Array.from(heard.matchAll(/time-(\d+)-size-(\d+)/g), ([, time, size]) => ({ time: +time, size: +size }));
  expect(told.length, label).toBeGreaterThan(0);
  expect(heard.match(/swept|evicted/g), label).toBeNull();
  const lies = told.filter(({ time, size }) => time > Date.now() || size > MAX_ENTRIES / 4);
  expect(lies, label).toEqual([]);
}
