import { expect, test } from 'vitest';
import { schedule } from '../../src/schedule/schedule.js';
import { attributed, evidence, flushed, HEAP, LONG, native, readingsAt, rising, SHORT } from './evidence.js';

test.each([
  ['measure again', 'run', evidence(readingsAt([1000]))],
  ['snapshots first', 'attribute', evidence(readingsAt([1000]), { plan: { snapshots: 'always' } })],
  ['find holders', 'attribute', evidence(readingsAt(SHORT, rising))],
  ['follow native memory', 'run', evidence(readingsAt(SHORT, native(1000)))],
  ['measure again', 'attribute', evidence(readingsAt(SHORT, flushed()))],
  ['let timers clear', 'attribute after idle', attributed(SHORT.slice(0, 3), { suspect: { turnedOver: true } })],
  ['follow suspects', 'run', attributed(SHORT)],
  ['wait for expiry', 'run', attributed(LONG, { plan: { skipsTime: false } })],
  [
    'find holders again',
    'attribute',
    attributed(LONG, { suspect: { countRates: [] }, entries: (at) => (at % 7000) * 5 }),
  ],
  ['test suspects', 'test', attributed(LONG)],
  ['run to the end', 'run', evidence(readingsAt(SHORT), { plan: { iterations: 8100 } })],
])('%s', (rule, step, given) => {
  expect(schedule(given)).toMatchObject({ rule, step: { do: step } });
});

test.each([
  [[0, 40, 40, 0, 50], 'find holders again'],
  [[0, 0, 0, 0, 50], undefined],
])('when sampled growth is flushed and leaves %j, the next rule is %s', (samples, rule) => {
  const sampled = { intervalBytes: 500, sites: [{ key: 'serve', samples, largestBytes: 0 }] };
  const entries = (iteration) => (iteration < 9000 ? iteration : 100);
  const given = attributed(SHORT, { entries, suspect: { hasContainer: false }, plan: { snapshots: 'never' } });
  given.attributions[0].method = 'samples';
  given.readings[3].sampled = sampled;
  expect(schedule(given)?.rule).toBe(rule);
});

test('a rare leak in a container stays a suspect in a series that another suspect calls for', () => {
  const given = attributed([...LONG, 45_000], {
    entries: (at) => Math.floor(at / 500),
    suspect: { rates: [0.002, 0.002], entryRate: 0.002, countRates: [0.002] },
  });
  const { suspects } = given.attributions[0];
  suspects.push({ ...suspects[0], id: 2, keys: ['b'], bytesPerIteration: 1, countRates: [], hasContainer: false });
  expect(schedule(given)).toMatchObject({ rule: 'find holders again', step: { knownKeys: ['a'] } });
});

test('a step of native memory is followed when the suspect has stopped growing', () => {
  const given = attributed(SHORT, { entries: (iteration) => Math.min(iteration, 6000) });
  given.readings[3].nativeBytes += 14e6;
  expect(schedule(given).rule).toBe('follow native memory');
});

test.each([
  [600e3, 400e3, 100e3],
  [600e3, 590e3, 60e3],
  [60e3, 59e3, 10e3],
])('a watch of %d ms that attributes growth after %d ms has rounds of %d ms', (durationMs, ms, roundMs) => {
  const plan = { timed: true, exact: false, durationMs, snapshots: 'always' };
  const readings = readingsAt(SHORT, () => ({ ms, msPerIteration: 10 }));
  expect(schedule(evidence(readings, { plan })).step.round.iterations * 10).toBe(roundMs);
});

test.each([
  ['run', [0, 0, 0, -1300]],
  ['run', [0, 5000, 3700, 3700]],
  ['attribute', [0, 90_000, 20_000, 80_000]],
])('the step is to %s after bytes of %j: readings go on only while they can end in a verdict', (step, moved) => {
  const readings = readingsAt(SHORT, (iteration) => ({ bytes: HEAP + moved[SHORT.indexOf(iteration)] }));
  expect(schedule(evidence(readings))).toMatchObject({ rule: 'measure again', step: { do: step } });
});

test.each([
  [20, 400, 'run'],
  [20, 820, undefined],
  [100, 300, undefined],
])(
  'a flat loop of %d ms that has run %d iterations goes on to the detection limit, for up to 30 s: %s',
  (ms, span, step) => {
    const at = (iteration) => ({ ms: (iteration - 10) * ms, msPerIteration: ms });
    expect(schedule(evidence(readingsAt([10, 10 + span / 4, 10 + span / 2, 10 + span], at)))?.step.do).toBe(step);
  },
);

test.each([
  [[], true, 'test suspects'],
  [[60_000], true, 'test suspects'],
  [[60_000, 500], true, 'wait for expiry'],
  [[], false, 'wait for expiry'],
])('with timers of %j ms that may not be fired, and a clock that may be moved (%s): %s', (delays, fills, rule) => {
  const given = attributed(LONG, { plan: { skipsTime: false, fills } });
  given.attributions[0].timerDelaysMs = delays;
  expect(schedule(given)).toMatchObject({ rule });
});

test.each([
  [false, 'test suspects'],
  [true, 'find holders again'],
])('a few bytes beside a leak get more snapshots only if that has a container (%s)', (hasContainer, rule) => {
  const given = attributed([...LONG, 45_000], { suspect: { hasContainer } });
  const aside = { id: 2, keys: ['b'], label: 'buffer', rates: [2, 2], bytesPerIteration: 2, countRates: [] };
  given.attributions[0].suspects.push(aside);
  expect(schedule(given)).toMatchObject({ rule });
});

test.each([
  ['series', HEAP, {}],
  ['single', 150e6, {}],
  ['samples', 150e6, { noSnapshot: 'It would not fit.' }],
  ['samples', HEAP, { plan: { snapshots: 'never' } }],
])('growth is attributed by %s in a heap of %d bytes, given %j', (method, heapBytes, rest) => {
  const readings = readingsAt(SHORT, (iteration) => ({ ...rising(iteration), heapBytes }));
  expect(schedule(evidence(readings, rest)).step).toMatchObject({ do: 'attribute', method });
});

test.each([
  ['fluctuates by a few kB', [0, 9000, 15_000, 8000], { do: 'run' }],
  ['fluctuates by a megabyte', [0, 500e3, 1e6, 100e3], { do: 'attribute', method: 'samples' }],
])('a large heap that %s gets no snapshot', (_, gained, step) => {
  const at = (iteration) => ({ heapBytes: 150e6, bytes: 150e6 + gained[SHORT.indexOf(iteration)] });
  expect(schedule(evidence(readingsAt(SHORT, at))).step).toMatchObject(step);
});

const LARGE = 400e6;
const growing = (heap, bytes) =>
  readingsAt(SHORT, (at) => ({ bytes: heap + at * bytes, heapBytes: heap + at * bytes }));

test.each([
  ['a small heap', growing(HEAP, 100), {}, 'single'],
  ['slight growth in a small heap', growing(HEAP, 5), {}, 'series'],
  ['a small heap in a project that accepts leaks', growing(HEAP, 100), { acceptsLeaks: true }, 'series'],
  ['a large heap', growing(LARGE, 100), {}, 'excerpt'],
  ['a large heap in a project that accepts leaks', growing(LARGE, 100), { acceptsLeaks: true }, 'single'],
  ['a large heap whose writes may not be watched', growing(LARGE, 100), { watchesWrites: false }, 'single'],
  ['any heap with --no-snapshots', growing(HEAP, 100), { snapshots: 'never', acceptsLeaks: true }, 'excerpt'],
  ['a large heap that settles by a few kB', growing(LARGE, 1), {}, undefined],
])('the growth of %s is attributed by the cheapest method that will do', (_, readings, plan, method) => {
  expect(schedule(evidence(readings, { plan: { watchesWrites: true, ...plan } })).step.method).toBe(method);
});

test.each([
  [true, 'find holders again'],
  [undefined, 'follow suspects'],
])('after one snapshot of a small heap, with a limit likely: %s, the next rule is %s', (mayHaveLimit, rule) => {
  const given = attributed(SHORT.slice(0, 3), { suspect: { mayHaveLimit } });
  given.attributions[0].method = 'single';
  expect(schedule(given).rule).toBe(rule);
});
