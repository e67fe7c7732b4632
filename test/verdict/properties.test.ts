import { expect, test } from 'vitest';
import { seeded } from '../support/random.js';
import { outline } from './outline.js';
import { parts, simulate } from './simulation.js';

const CASES = 300;

/** Runs a seeded program on each of many seeded machines, and lists the cases whose outcome does not pass. */
function failures(make, passes, settings = {}) {
  const failed = [];
  for (let seed = 1; seed <= CASES; seed++) {
    const draw = seeded(seed);
    const random = () => draw(1e9) / 1e9;
    /** A random number that is uniform on a logarithmic scale. */
    const between = (least, most) => least * (most / least) ** random();
    const pick = (...choices) => choices[Math.floor(random() * choices.length)]();
    const whole = (least, most) => Math.round(between(least, most));
    const msPerIteration = between(settings.fastest ?? 0.002, settings.slowest ?? 20);
    const program = make({ between, whole, pick, seed, msPerIteration });
    const outcome = simulate(program, { msPerIteration, random, ...settings });
    if (passes(outcome, program)) continue;
    failed.push(
      `seed ${seed}, ${msPerIteration.toPrecision(2)} ms, ${JSON.stringify(program)}: ${outline(outcome.evidence)}`,
    );
  }
  return failed;
}

const warmUp = ({ whole }) => parts.warmUp(whole(1, 300), whole(5, 60), whole(40, 2000));

const steadyLeak = ({ between, whole, pick, seed }) =>
  pick(
    () => parts.leak(between(0.01, 3), whole(32, 100e3)),
    () => parts.chanceLeak(between(0.02, 0.5), whole(32, 10e3), seed),
    () => parts.bursts(whole(5, 50), whole(2, 100), whole(32, 1000)),
    () => parts.array(),
    () => parts.text(whole(10, 1000)),
  );

const bounded = ({ between, whole, pick }) =>
  pick(
    () => parts.cache(whole(10, 500e3), whole(50, 2000)),
    () => parts.expiring(between(500, 600e3), whole(50, 2000)),
    () => parts.flushed(whole(10, 50e3), whole(50, 500)),
  );

const is = (verdict) => (outcome) => outcome.verdict === verdict;
const isNot = (verdict) => (outcome) => outcome.verdict !== verdict;

test('a steady leak is never clean', () => {
  expect(failures((draw) => [steadyLeak(draw), warmUp(draw)], isNot('clean'))).toEqual([]);
});

test('a leak beside a cache is never clean, whatever bounds the cache', () => {
  expect(
    failures((draw) => [parts.leak(draw.between(0.02, 2), draw.whole(32, 10e3)), bounded(draw)], isNot('clean')),
  ).toEqual([]);
});

test('each of two leaks beside a cache is convicted', () => {
  const leak = ({ between, whole }) => parts.leak(between(0.05, 2), whole(32, 2000));
  const program = (draw) => [leak(draw), leak(draw), bounded(draw)];
  expect(failures(program, ({ leaks }) => `${leaks.map(({ keys }) => keys).sort()}` === '0,1')).toEqual([]);
});

test('a native leak is convicted beside a cache or a leak of plain objects', () => {
  const program = ({ whole, pick }) => [
    parts.native(whole(2000, 20e3)),
    pick(
      () => parts.cache(whole(1e4, 500e3), whole(50, 300)),
      () => parts.leak(1, whole(32, 300)),
    ),
  ];
  expect(failures(program, ({ nativeIs }) => nativeIs === 'leaking', { slowest: 0.2 })).toEqual([]);
});

test('bounded parts together are never convicted, also when half of the experiments fail', () => {
  expect(failures((draw) => [bounded(draw), bounded(draw)], isNot('leaking'), { failing: 0.5 })).toEqual([]);
});

test('an experiment that fails never acquits a leak', () => {
  const program = (draw) => [parts.leak(draw.between(0.02, 2), draw.whole(32, 10e3)), bounded(draw)];
  expect(failures(program, isNot('clean'), { failing: 0.5 })).toEqual([]);
});

test('a leak in every iteration is convicted, up to 4 MB each in a loop of a second', () => {
  const leak = ({ whole }) => [parts.leak(1, whole(32, 4e6))];
  expect(failures(leak, is('leaking'), { slowest: 1000 })).toEqual([]);
});

test('one iteration in a thousand is convicted 99 times in 100 when the loop is fast', () => {
  const leak = ({ whole, seed }) => [parts.chanceLeak(0.001, whole(32, 20e3), seed)];
  expect(failures(leak, is('leaking'), { slowest: 0.15 }).slice(CASES / 100)).toEqual([]);
});

test('the reach of a clean verdict holds for 98 leaks in 100', () => {
  const rates = new Map();
  const leak = ({ between, whole }) => [
    rates.set('last', between(1e-5, 0.02)) && parts.leak(rates.get('last'), whole(32, 1000)),
  ];
  const isHonest = ({ verdict, coverage }) => verdict !== 'clean' || 1 / rates.get('last') > coverage.rarest;
  expect(failures(leak, isHonest).length).toBeLessThan(CASES / 50);
});

test('a program that only warms up is clean, even at 200 ms an iteration', () => {
  expect(
    failures(({ whole }) => [parts.warmUp(whole(1, 300), 2, whole(40, 2000))], is('clean'), { slowest: 200 }),
  ).toEqual([]);
});

test('a program that keeps nothing needs no snapshot, nine times in ten', () => {
  expect(
    failures(
      () => [],
      ({ verdict, snapshots }) => verdict === 'clean' && snapshots === 0,
      { slowest: 2 },
    ).length,
  ).toBeLessThan(CASES / 10);
});

test('caps, expiry and flushes are clean', () => {
  expect(failures((draw) => [bounded(draw)], is('clean'))).toEqual([]);
});

test('a buffer that fluctuates by a megabyte is no leak, and does not use up the time for readings', () => {
  const buffer = ({ whole }) => [parts.buffer(whole(1000, 2000), 1000)];
  const isQuick = ({ evidence: { readings, attributions } }) => readings.at(attributions[0]?.end - 3 || -1).ms < 4000;
  const settings = { fastest: 0.05, slowest: 0.2 };
  expect(failures(buffer, isNot('leaking'), settings)).toEqual([]);
  expect(failures(buffer, is('clean'), settings).slice(CASES / 100)).toEqual([]);
  expect(failures(buffer, isQuick, settings).length).toBeLessThan(CASES / 10);
});

test('a leak beside such a buffer is not clean', () => {
  const program = (draw) => [steadyLeak(draw), parts.buffer(draw.whole(1000, 2000), 1000)];
  expect(failures(program, isNot('clean'), { slowest: 0.2 })).toEqual([]);
});

test('without experiments, a fast loop still outlasts a cache of 10,000 entries', () => {
  const settings = { slowest: 0.1, plan: { fills: false, skipsTime: false } };
  expect(failures(({ whole }) => [parts.cache(whole(10, 10e3), whole(50, 2000))], is('clean'), settings)).toEqual([]);
});

test('a limit that the heap has no room for is a leak', () => {
  expect(failures(({ whole }) => [parts.cache(1e8, whole(100, 2000))], is('leaking'))).toEqual([]);
});

test('a starved machine may make a verdict inconclusive, and never its opposite', () => {
  const starved = { starved: 20, slowest: 5 };
  // An array of numbers may gain only a few kB there, and the verdict then says that it would not have shown.
  const found = ({ verdict, coverage }, [{ inPlace, bytes }]) =>
    verdict !== 'clean' || (inPlace && coverage.smallestBytes > bytes);
  expect(failures((draw) => [steadyLeak(draw)], found, starved)).toEqual([]);
  expect(failures((draw) => [bounded(draw)], isNot('leaking'), starved)).toEqual([]);
});

test('memory that keeps rising is not clean, though no snapshot says what holds it', () => {
  expect(failures(({ whole }) => [parts.hidden(whole(5e3, 500e3))], isNot('clean'), { slowest: 5 })).toEqual([]);
});

test('native growth is convicted, and an allocator that settles is not', () => {
  expect(
    failures(({ between, msPerIteration }) => [parts.native(between(10e3, 200e3) * msPerIteration)], is('leaking')),
  ).toEqual([]);
  const settling = ({ between, whole }) => {
    const iterations = whole(10, 5000);
    return [parts.native(between(1e6, 30e6) / iterations, iterations)];
  };
  expect(failures(settling, isNot('leaking'))).toEqual([]);
});

test('a chosen number of iterations or duration is kept to', () => {
  const leak = (draw) => [steadyLeak(draw)];
  const measured = ({ evidence: { readings } }) => readings.at(-1).iteration - readings[0].iteration;
  expect(
    failures(leak, (outcome) => outcome.verdict !== 'clean' && measured(outcome) <= 20_000, {
      plan: { iterations: 20_000 },
    }),
  ).toEqual([]);
  expect(
    failures(
      () => [],
      (outcome) => outcome.verdict === 'clean' && measured(outcome) === 5000,
      { plan: { iterations: 5000 } },
    ),
  ).toEqual([]);
  expect(
    failures(
      () => [],
      ({ verdict, spentMs }) => verdict === 'clean' && spentMs > 25e3 && spentMs < 45e3,
      { plan: { durationMs: 30e3 } },
    ),
  ).toEqual([]);
});
