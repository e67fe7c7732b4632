// Each rule on the least evidence that calls for it.
import { describe, expect, test } from 'vitest';
import { decide } from '../../src/verdict/decide.js';
import { fullSizes } from '../../src/verdict/suspects.js';
import { DEFAULT_PLAN } from './simulation.js';

const HEAP = 10e6;

/** A look after each of these iterations, at 0.1 ms each. `at` gives what differs from a level program. */
const looksAt = (iterations, at = () => ({})) =>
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

const evidence = (looks, { plan, ...rest } = {}) => ({
  plan: { ...DEFAULT_PLAN, ...plan },
  looks,
  namings: [],
  ...rest,
});

const SHORT = [1000, 3500, 6000, 9000];
const LONG = [1000, 3500, 6000, 9000, 14_000, 20_000, 30_000];
const rising = (iteration) => ({ bytes: HEAP + iteration * 100 });

/** A Map that gained an entry of 100 bytes in each iteration of its naming, which ended with the third look. */
function named(iterations, { entries = (iteration) => iteration, suspect, ...rest } = {}) {
  const facts = { id: 1, keys: ['a'], label: 'orders', rates: [1, 1], entryRate: 1, bytesPerIteration: 100 };
  const suspects = [{ ...facts, countRates: [1], hasContainer: true, ...suspect }];
  const looks = looksAt(iterations, (at) => ({ ...rising(entries(at)), counts: { 1: [entries(at)] } }));
  return evidence(looks, { namings: [{ method: 'series', rounds: [2500, 2500], look: 2, suspects }], ...rest });
}

const withoutSuspects = (looks, rest) =>
  evidence(looks, { namings: [{ method: 'series', rounds: [2500, 2500], look: 2, suspects: [] }], ...rest });
const native = (bytes) => (iteration) => ({ nativeBytes: 30e6 + iteration * bytes });

const flushed = (rest) => (iteration) => {
  const bytes = HEAP + (iteration % 7000) * 100;
  return { bytes, heapBytes: bytes, ...rest };
};

function sampledRound(survivors, rounds = 1) {
  const looks = looksAt([...SHORT, 20_000], flushed({ objects: 500 }));
  for (const look of looks.slice(-rounds))
    look.survivors = {
      iterations: 10_500,
      intervalBytes: 2500,
      emptyShare: 0.5,
      oldBytes: 0,
      largeBytes: 0,
      ...survivors,
    };
  return evidence(looks);
}

describe('the next step', () => {
  test.each([
    ['look again', 'run', evidence(looksAt([1000]))],
    ['snapshots first', 'name', evidence(looksAt([1000]), { plan: { snapshots: 'always' } })],
    ['name growth', 'name', evidence(looksAt(SHORT, rising))],
    ['follow native memory', 'run', evidence(looksAt(SHORT, native(1000)))],
    ['sample a swing', 'count', evidence(looksAt(SHORT, flushed()))],
    ['sample a swing', 'sample', evidence(looksAt(SHORT, flushed({ objects: 500 })))],
    ['sample a swing', 'name', sampledRound({ oldBytes: 20e3, emptyShare: 0.05 })],
    ['sample a swing', 'sample', sampledRound({ intervalBytes: 5250, emptyShare: 0.7 })],
    ['sample a swing', 'sample', sampledRound({ largeBytes: 160e3 })],
    ['sample a swing', 'sample', sampledRound({ iterations: 9000 })],
    ['sample a swing', 'name', sampledRound({ largeBytes: 160e3 }, 2)],
    ['let timers clear', 'name after idle', named(SHORT.slice(0, 3), { suspect: { turnedOver: true } })],
    ['outlast caches', 'run', named(SHORT)],
    ['wait for expiry', 'run', named(LONG, { plan: { skipsTime: false } })],
    ['name again', 'name', named(LONG, { suspect: { countRates: [] }, entries: (at) => (at % 7000) * 5 })],
    ['test suspects', 'test', named(LONG)],
    ['run to the end', 'run', evidence(looksAt(SHORT), { plan: { iterations: 8100 } })],
  ])('%s', (rule, step, given) => {
    expect(decide(given)).toMatchObject({ rule, step: { do: step } });
  });

  test.each([{ noCount: true }, { plan: { snapshots: 'never' } }])('objects are not counted, given %j', (rest) => {
    const uneven = (iteration) => ({ bytes: HEAP + (iteration >= 6000 ? iteration / 2 : 0) });
    for (const looks of [looksAt(SHORT, flushed()), looksAt(SHORT, uneven)]) {
      expect(decide(evidence(looks)).step.do).toBe('count');
      expect(decide(evidence(looks, rest)).step).toMatchObject({ do: 'run', countObjects: false });
    }
  });

  test.each([
    [[0, 40, 40, 0, 50], 'name again'],
    [[0, 0, 0, 0, 50], undefined],
  ])('when sampled growth is flushed and leaves %j, the next rule is %s', (samples, rule) => {
    const sampled = { intervalBytes: 500, sites: [{ key: 'serve', samples, largestBytes: 0 }] };
    const entries = (iteration) => (iteration < 9000 ? iteration : 100);
    const given = named(SHORT, { entries, suspect: { hasContainer: false }, plan: { snapshots: 'never' } });
    given.namings[0].method = 'samples';
    given.looks[3].sampled = sampled;
    expect(decide(given).rule).toBe(rule);
  });

  test('a step of native memory is followed when the suspect has levelled off', () => {
    const given = named(SHORT, { entries: (iteration) => Math.min(iteration, 6000) });
    given.looks[3].nativeBytes += 14e6;
    expect(decide(given).rule).toBe('follow native memory');
  });

  test('a naming late in a timed watch ends with the watch', () => {
    const plan = { timed: true, exact: false, durationMs: 1100, snapshots: 'always' };
    const { round } = decide(evidence(looksAt(SHORT), { plan })).step;
    // 800 ms have passed, and an iteration takes a tenth of one.
    expect(2 * round.iterations).toBeCloseTo(3000, -1);
  });

  test.each([
    ['run', [0, 0, 0, -1300]],
    ['run', [0, 5000, 3700, 3700]],
    ['count', [0, 0, 5000, 3700]],
  ])('is to %s after bytes of %j: objects are counted at the second odd round', (step, moved) => {
    const looks = looksAt(SHORT, (iteration) => ({ bytes: HEAP + moved[SHORT.indexOf(iteration)] }));
    expect(decide(evidence(looks))).toMatchObject({ rule: 'look again', step: { do: step } });
  });

  test.each([
    ['look again', [0, 20e3, 41e3]],
    ['sample a swing', [0, 40e3, 50e3]],
    ['sample a swing', [0, 40e3, 10e3]],
  ])('is by "%s" after bytes of %j: only an even rise may be a plain one', (rule, moved) => {
    const looks = looksAt(SHORT.slice(0, 3), (iteration) => ({ bytes: HEAP + moved[SHORT.indexOf(iteration)] }));
    expect(decide(evidence(looks))).toMatchObject({ rule });
  });

  test.each([undefined, 500])('while native memory is followed, a count of objects (%s) goes on', (objects) => {
    const looks = looksAt(SHORT, (iteration) => ({ ...native(1000)(iteration), objects }));
    expect(decide(evidence(looks))).toMatchObject({
      rule: 'follow native memory',
      step: { countObjects: objects !== undefined },
    });
  });

  test.each([
    [[], true, 'test suspects'],
    [[60_000], true, 'test suspects'],
    [[60_000, 500], true, 'wait for expiry'],
    [[], false, 'wait for expiry'],
  ])('with timers of %j ms that may not be fired, and a clock that may be moved (%s): %s', (delays, fills, rule) => {
    const given = named(LONG, { plan: { skipsTime: false, fills } });
    given.namings[0].timerDelaysMs = delays;
    expect(decide(given)).toMatchObject({ rule });
  });

  test.each([
    [false, 'test suspects'],
    [true, 'name again'],
  ])('a few bytes beside a leak get more snapshots only if that has a container (%s)', (hasContainer, rule) => {
    const given = named([...LONG, 45_000], { suspect: { hasContainer } });
    const aside = { id: 2, keys: ['b'], label: 'buffer', rates: [2, 2], bytesPerIteration: 2, countRates: [] };
    given.namings[0].suspects.push(aside);
    expect(decide(given)).toMatchObject({ rule });
  });

  test.each([
    ['series', HEAP, {}],
    ['single', 150e6, {}],
    ['samples', 150e6, { noSnapshot: 'It would not fit.' }],
    ['samples', HEAP, { plan: { snapshots: 'never' } }],
  ])('growth is named by %s in a heap of %d bytes, given %j', (method, heapBytes, rest) => {
    const looks = looksAt(SHORT, (iteration) => ({ ...rising(iteration), heapBytes }));
    expect(decide(evidence(looks, rest)).step).toMatchObject({ do: 'name', method });
  });

  test.each([
    ['rises unevenly', [0, 1000, 6000, 15_000], 'run'],
    ['swings by a few kB', [0, 9000, 15_000, 8000], 'run'],
    ['swings by a megabyte', [0, 500e3, 1e6, 100e3], 'count'],
  ])('a large heap that %s, by %j, gets a %s', (_, gained, step) => {
    const at = (iteration) => ({ heapBytes: 150e6, bytes: 150e6 + gained[SHORT.indexOf(iteration)] });
    expect(decide(evidence(looksAt(SHORT, at))).step.do).toBe(step);
  });
});

describe('the verdict', () => {
  const stopped = { stopped: true };
  const tested = (outcome) => named(LONG, { outcomes: { 1: outcome } });
  const swinging = (iteration) => ({ bytes: HEAP + (iteration % 7000), objects: 500 });
  const sampled = () => ({ sampled: { intervalBytes: 1000, sites: [] } });
  const few = { rates: [0.002, 0.002], entryRate: 0.002, countRates: [0.002] };

  test.each([
    ['bytes are flat', 'clean', evidence(looksAt(SHORT))],
    ['bytes are level', 'clean', evidence(looksAt(LONG, (at) => ({ heapBytes: 150e6, bytes: 150e6 + (at % 7000) })))],
    ['objects are level', 'clean', evidence(looksAt(LONG, swinging))],
    ['objects are level', 'clean', sampledRound()],
    ['objects are level', 'clean', sampledRound({ intervalBytes: 5250, emptyShare: 0.8 })],
    [
      'no sample stays',
      'clean',
      evidence(
        looksAt(LONG, (at) => ({ ...sampled(), bytes: HEAP + (at % 7000) * 50, heapBytes: HEAP + (at % 7000) * 50 })),
        { plan: { exact: false } },
      ),
    ],
    ['no pile grows', 'clean', tested({ limit: { kind: 'capacity', entries: 50_000 } })],
    ['no pile grows', 'clean', tested({ limit: { kind: 'expiry', lifetimeMs: 600e3 } })],
    ['a suspect kept growing', 'leaking', tested({ tried: { entries: 1e6 } })],
    ['a suspect kept growing', 'leaking', tested({ limit: { kind: 'capacity', entries: 1e8 } })],
    ['native memory kept growing', 'leaking', evidence(looksAt(LONG, native(4000)))],
    ['a limit could not be tested', 'inconclusive', tested({ sign: 'it has max = 50,000' })],
    ['a suspect is unsettled', 'inconclusive', named(SHORT.slice(0, 3), { suspect: few, ...stopped })],
    ['memory rose with no holder', 'inconclusive', withoutSuspects(looksAt(LONG, rising), stopped)],
    ['native memory is still rising', 'inconclusive', evidence(looksAt(LONG, native(1000)), stopped)],
    ['too few iterations', 'inconclusive', evidence(looksAt([10, 30, 60]), stopped)],
  ])('%s: %s', (rule, verdict, given) => {
    expect(decide(given).conclusion).toMatchObject({ rule, verdict });
  });

  test.each([
    [[0, 0, -288, 0], 'clean'],
    [[0, 288, 0, 32], 'clean'],
    [[0, 0, 288, 288], 'inconclusive'],
    [[0, 288, 576, 0], 'inconclusive'],
    [[0, 0, 5000, 0], 'inconclusive'],
  ])('a look that is a little off is passed over: bytes of %j are %s', (moved, verdict) => {
    const looks = looksAt(SHORT, (iteration) => ({ bytes: HEAP + moved[SHORT.indexOf(iteration)] }));
    const { conclusion } = decide(evidence(looks, stopped));
    expect(conclusion.verdict).toBe(verdict);
    if (verdict === 'clean') expect(conclusion.level.smallestBytes).toBeGreaterThan(288 / 8000);
  });

  test('a look that was off early on does not spoil the flat ones after it', () => {
    const looks = looksAt([7, 18, 29, 207, 301], (iteration) => ({ bytes: HEAP + (iteration === 18 ? 1200 : 0) }));
    expect(decide(evidence(looks, stopped)).conclusion).toMatchObject({ verdict: 'clean', level: { iterations: 272 } });
  });

  test.each([
    [0, 'clean'],
    [30, 'inconclusive'],
    [200, 'leaking'],
  ])('samples of 200 B an iteration at the end of a watch, in memory that gains %d, are %s', (rate, verdict) => {
    const looks = looksAt([1000, 5000, 10_000, 15_000, 15_000], (at) => ({ bytes: HEAP + at * rate }));
    looks[4].bytes += 550e3;
    const facts = { id: 1, keys: ['samples'], rates: [1, 1], entryRate: 1, bytesPerIteration: 200, countRates: [1] };
    const namings = [{ method: 'samples', rounds: [5000, 5000], look: 4, suspects: [facts] }];
    const given = evidence(looks, { namings, plan: { exact: false, timed: true }, ...stopped });
    expect(decide(given).conclusion.verdict).toBe(verdict);
  });

  test.each([
    [true, 'inconclusive'],
    [undefined, 'leaking'],
  ])(
    'a pile that gains less than memory once fell by, with its entries seen to go (%s), is %s',
    (turnedOver, verdict) => {
      const bytes = { 1000: 0, 11000: 120e3, 21000: -40e3 };
      const at = (iteration) => ({ bytes: HEAP + (bytes[iteration] ?? iteration / 2) });
      const looks = looksAt([1000, 11_000, 21_000, 63_000, 105_000, 105_000, 150_000, 220_000], at);
      const facts = { id: 1, keys: ['a'], rates: [0.015, 0.015], entryRate: 0.015, bytesPerIteration: 0.5 };
      const suspects = [{ ...facts, countRates: [], turnedOver }];
      const namings = [{ method: 'series', rounds: [42_000, 42_000], look: 5, suspects }];
      expect(decide(evidence(looks, { namings, ...stopped })).conclusion.verdict).toBe(verdict);
    },
  );

  test.each([
    [0.001, 'clean'],
    [0.02, 'leaking'],
  ])('a pile whose entries go, and which gained 0.02 of them and then %d, is %s', (rate, verdict) => {
    const naming = (look, rounds, entryRate) => {
      const facts = { id: look, keys: ['a'], rates: [entryRate, entryRate], entryRate, turnedOver: true };
      const suspects = [{ ...facts, bytesPerIteration: 32 * entryRate, countRates: [] }];
      return { method: 'series', rounds, look, suspects };
    };
    const namings = [naming(2, [50_000, 50_000], 0.02), naming(4, [700_000, 400_000], rate)];
    const looks = looksAt([1000, 51_000, 101_000, 801_000, 1_201_000]);
    expect(decide(evidence(looks, { namings, ...stopped })).conclusion.verdict).toBe(verdict);
  });

  test('native memory that our own samples took is no leak', () => {
    const nativeBytes = (iteration) => 30e6 + Math.max(0, iteration - 9000) * 4000;
    const looks = looksAt([...SHORT, 9000, 14_000, 20_000, 20_000], (at) => ({ nativeBytes: nativeBytes(at) }));
    const namings = [{ method: 'samples', rounds: [5000, 6000], look: 7, suspects: [] }];
    expect(decide(evidence(looks, { namings, ...stopped })).conclusion.native.gainedBytes).toBe(0);
  });

  test('samples that named nothing rule out no less than their spacing allows', () => {
    const at = (iteration) => ({ ...flushed()(iteration), sampled: { intervalBytes: 5000, sites: [] } });
    const namings = [{ method: 'samples', rounds: [2500, 2500], look: 3, suspects: [] }];
    const { level } = decide(evidence(looksAt(SHORT, at), { namings, ...stopped })).conclusion;
    expect(level).toMatchObject({ rule: 'no pile grows', smallestBytes: 18 });
  });

  test('a round that fell could hide a leak, and so adds nothing to the reach of flat bytes', () => {
    const off = (iteration) => ({ bytes: HEAP + (iteration === 2000 ? 1184 : 0) });
    const { level } = decide(evidence(looksAt([1000, 2000, 6000, 9000, 15_000], off), stopped)).conclusion;
    // The 1,184 bytes are 37 objects, and three more may be missed by chance, in the 10,000 iterations without a fall.
    expect(level).toMatchObject({ rule: 'bytes are flat', iterations: 14_000, rarest: 250 });
  });

  test.each([
    [true, 0],
    [undefined, 1],
  ])("beside leaked workers, a few entries are no doubt if they are Node's own: %s", (nodesOwn, doubts) => {
    const given = named(SHORT.slice(0, 3), { suspect: { resource: 'worker' }, ...stopped });
    const { suspects } = given.namings[0];
    suspects.push({ ...suspects[0], ...few, id: 2, keys: ['b'], resource: undefined, nodesOwn });
    expect(decide(given).conclusion).toMatchObject({ verdict: 'leaking', unsettled: { length: doubts } });
  });

  test.each([
    [[0, 3000, -2000], 'clean'],
    [[0, 5000, 10_000], 'inconclusive'],
  ])('a slow loop whose objects are level, with bytes at %j, is %s', (bytes, verdict) => {
    const iterations = [3, 20, 30, 130, 230];
    const at = (iteration) => ({
      msPerIteration: 100,
      bytes: HEAP + [300e3, 250e3, ...bytes][iterations.indexOf(iteration)],
      ...(iteration > 3 && { objects: 500 }),
    });
    expect(decide(evidence(looksAt(iterations, at), stopped)).conclusion.verdict).toBe(verdict);
  });

  test('a bounded cache whose weight cut its naming short is clean once enough has run', () => {
    const given = named([10, 40, 70, 150, 300], { outcomes: { 1: { limit: { kind: 'capacity', entries: 500 } } } });
    given.namings[0].rounds = [30, 30];
    expect(decide(given).conclusion).toMatchObject({ verdict: 'clean', level: { iterations: 290, rarest: 3 } });
  });

  test('a container that has stopped growing needs no limit to be clean', () => {
    const full = named(LONG, { entries: (at) => Math.min(at, 8000), outcomes: {} });
    expect(decide(full).conclusion).toMatchObject({ verdict: 'clean', leaks: [] });
  });
});

test.each([
  [[1000, 3500, 6000, 9000, 14_000], 8000],
  [[1000, 3500, 6000, 9000, 9001], undefined],
])('a container is full only if it kept its size while entries were due: looks at %j', (iterations, size) => {
  const given = named(iterations, { entries: (at) => Math.min(at, 8000) });
  expect(fullSizes(given.namings[0].suspects[0], given)).toEqual([size]);
});
