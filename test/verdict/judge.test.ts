import { expect, test } from 'vitest';
import { fullSizes } from '../../src/verdict/holders.js';
import { judge } from '../../src/verdict/judge.js';
import {
  attributed,
  evidence,
  flushed,
  HEAP,
  LONG,
  native,
  readingsAt,
  rising,
  SHORT,
  withoutSuspects,
} from './evidence.js';

const tested = (outcome) => attributed(LONG, { outcomes: { 1: outcome } });
const sampled = () => ({ sampled: { intervalBytes: 1000, sites: [] } });
const few = { rates: [0.002, 0.002], entryRate: 0.002, countRates: [0.002] };

test.each([
  ['memory is flat', 'clean', evidence(readingsAt(SHORT))],
  ['memory is flat', 'clean', evidence(readingsAt(LONG, (at) => ({ heapBytes: 150e6, bytes: 150e6 + (at % 7000) })))],
  [
    'no sample stays',
    'clean',
    evidence(
      readingsAt(LONG, (at) => ({ ...sampled(), bytes: HEAP + (at % 7000) * 50, heapBytes: HEAP + (at % 7000) * 50 })),
      { plan: { exact: false } },
    ),
  ],
  ['no holder grows', 'clean', tested({ limit: { kind: 'capacity', entries: 50_000 } })],
  ['no holder grows', 'clean', tested({ limit: { kind: 'expiry', lifetimeMs: 600e3 } })],
  ['a suspect kept growing', 'leaking', tested({ tried: { entries: 1e6 } })],
  ['a suspect kept growing', 'leaking', tested({ limit: { kind: 'capacity', entries: 1e8 } })],
  ['native memory kept growing', 'leaking', evidence(readingsAt(LONG, native(4000)))],
  ['a limit could not be tested', 'inconclusive', tested({ sign: 'it has max = 50,000' })],
  ['a suspect is unsettled', 'inconclusive', attributed(SHORT.slice(0, 3), { suspect: few })],
  ['memory rose with no holder', 'inconclusive', withoutSuspects(readingsAt(LONG, rising))],
  ['native memory is still rising', 'inconclusive', evidence(readingsAt(LONG, native(1000)))],
  ['too few iterations', 'inconclusive', evidence(readingsAt([10, 30, 60]))],
])('%s: %s', (rule, verdict, given) => {
  expect(judge(given)).toMatchObject({ rule, verdict });
});

test.each([
  [[0, 0, -288, 0], 'clean'],
  [[0, 288, 0, 32], 'clean'],
  [[0, 288, 576, 864], 'inconclusive'],
  [[0, 0, 50_000, 0], 'inconclusive'],
])('memory that moves by %j is %s, and the reach allows for the moves', (moved, verdict) => {
  const conclusion = judge(evidence(readingsAt(SHORT, (at) => ({ bytes: HEAP + moved[SHORT.indexOf(at)] }))));
  expect(conclusion.verdict).toBe(verdict);
  if (verdict === 'clean') expect(conclusion.coverage.rarest).toBe(200);
});

test.each([
  [{ tried: { outrunsSweeper: true } }, 8000],
  [{ tried: { keptAtLimit: { entries: 22_000, share: 0.05 } } }, 22_000],
])('an experiment that saw entries outlast the limit convicts a holder that has slowed: %j', (outcome, most) => {
  const given = (outcomes) => attributed(LONG, { entries: (at) => Math.min(at, most), outcomes });
  expect(judge(given({})).leaks).toEqual([]);
  expect(judge(given({ 1: outcome })).leaks).toHaveLength(1);
});

test('total memory is not used as the account of a suspect when something else makes it fall', () => {
  const given = attributed(LONG, { suspect: { countRates: [], hasContainer: false, bytesPerIteration: 4 } });
  for (const reading of given.readings) reading.bytes = flushed()(reading.iteration).bytes + 4 * reading.iteration;
  expect(judge(given).verdict).toBe('leaking');
});

test('our own records of leaked descriptors are no unexplained growth', () => {
  const given = attributed(LONG, { suspect: { resource: 'descriptor', hasContainer: false, bytesPerIteration: 0 } });
  expect(judge(given)).toMatchObject({ verdict: 'leaking', unexplainedBytes: 0 });
});

test('an early outlier does not spoil the flat readings after it', () => {
  const readings = readingsAt([7, 18, 29, 207, 301], (iteration) => ({ bytes: HEAP + (iteration === 18 ? 1200 : 0) }));
  expect(judge(evidence(readings))).toMatchObject({ verdict: 'clean', coverage: { iterations: 272 } });
});

test.each([
  [0, 'clean'],
  [30, 'inconclusive'],
  [200, 'leaking'],
])('samples of 200 B an iteration at the end of a watch, in memory that gains %d, are %s', (rate, verdict) => {
  const readings = readingsAt([1000, 5000, 10_000, 15_000, 15_000], (at) => ({ bytes: HEAP + at * rate }));
  readings[4].bytes += 550e3;
  const facts = { id: 1, keys: ['samples'], rates: [1, 1], entryRate: 1, bytesPerIteration: 200, countRates: [1] };
  const attributions = [{ method: 'samples', rounds: [5000, 5000], start: 1, end: 4, suspects: [facts] }];
  const given = evidence(readings, { attributions, plan: { exact: false, timed: true } });
  expect(judge(given).verdict).toBe(verdict);
});

test.each([
  [true, 'inconclusive'],
  [undefined, 'leaking'],
])(
  'an object group that gains less than memory once fell by, with its entries seen to go (%s), is %s',
  (turnedOver, verdict) => {
    const bytes = { 1000: 0, 11000: 120e3, 21000: -40e3 };
    const at = (iteration) => ({ bytes: HEAP + (bytes[iteration] ?? iteration / 2) });
    const readings = readingsAt([1000, 11_000, 21_000, 63_000, 105_000, 105_000, 150_000, 220_000], at);
    const facts = { id: 1, keys: ['a'], rates: [0.015, 0.015], entryRate: 0.015, bytesPerIteration: 0.5 };
    const suspects = [{ ...facts, countRates: [], turnedOver }];
    const attributions = [{ method: 'series', rounds: [42_000, 42_000], start: 3, end: 5, suspects }];
    expect(judge(evidence(readings, { attributions })).verdict).toBe(verdict);
  },
);

test.each([
  [0.001, 'clean'],
  [0.02, 'leaking'],
])('an object group whose entries go, and which gained 0.02 of them and then %d, is %s', (rate, verdict) => {
  const attribution = (end, rounds, entryRate) => {
    const facts = { id: end, keys: ['a'], rates: [entryRate, entryRate], entryRate, turnedOver: true };
    const suspects = [{ ...facts, bytesPerIteration: 32 * entryRate, countRates: [] }];
    return { method: 'series', rounds, start: end - 2 || 1, end, suspects };
  };
  const attributions = [attribution(2, [50_000, 50_000], 0.02), attribution(4, [700_000, 400_000], rate)];
  const readings = readingsAt([1000, 51_000, 101_000, 801_000, 1_201_000]);
  expect(judge(evidence(readings, { attributions })).verdict).toBe(verdict);
});

test.each([
  ['gained 3 entries', { rates: [0.0004, 0.0002], entryRate: 0.0003 }, 'clean'],
  ['gained 10 entries', { rates: [0.001, 0.001], entryRate: 0.001 }, 'inconclusive'],
  ['gained many entries and kept none of them', { rates: [0.1, 0.1], entryRate: 0.1, turnedOver: true }, 'clean'],
  ['gained many entries and kept them', { rates: [0.1, 0.1], entryRate: 0.1 }, 'leaking'],
])('a suspect that the first series did not have, and that %s in the second', (_, facts, verdict) => {
  const suspects = [{ id: 1, keys: ['a'], bytesPerIteration: 0.1, countRates: [], ...facts }];
  const given = withoutSuspects(readingsAt([1000, 3500, 6000, 11_000, 16_000]));
  given.attributions.push({ method: 'series', rounds: [5000, 5000], start: 2, end: 4, suspects });
  expect(judge(given).verdict).toBe(verdict);
});

test('native memory that our own samples took is no leak', () => {
  const nativeBytes = (iteration) => 30e6 + Math.max(0, iteration - 9000) * 4000;
  const readings = readingsAt([...SHORT, 9000, 14_000, 20_000, 20_000], (at) => ({ nativeBytes: nativeBytes(at) }));
  const attributions = [{ method: 'samples', rounds: [5000, 6000], start: 4, end: 7, suspects: [] }];
  expect(judge(evidence(readings, { attributions })).native.gainedBytes).toBe(0);
});

test('samples that found no suspect rule out no less than their spacing allows', () => {
  const at = (iteration) => ({ ...rising(iteration / 20), sampled: { intervalBytes: 5000, sites: [] } });
  const attributions = [{ method: 'samples', rounds: [2500, 2500], start: 1, end: 3, suspects: [] }];
  const { coverage } = judge(evidence(readingsAt(SHORT, at), { attributions }));
  expect(coverage).toMatchObject({ rule: 'no holder grows', smallestBytes: 18 });
});

test.each([
  [true, 0],
  [undefined, 1],
])("beside leaked workers, a few entries are no doubt if they are Node's own: %s", (nodesOwn, doubts) => {
  const given = attributed(SHORT.slice(0, 3), { suspect: { resource: 'worker' } });
  const { suspects } = given.attributions[0];
  suspects.push({ ...suspects[0], ...few, id: 2, keys: ['b'], resource: undefined, nodesOwn });
  expect(judge(given)).toMatchObject({ verdict: 'leaking', unsettled: { length: doubts } });
});

test('a bounded cache whose size cut its attribution short is clean once enough has run', () => {
  const given = attributed([10, 40, 70, 150, 300], { outcomes: { 1: { limit: { kind: 'capacity', entries: 500 } } } });
  given.attributions[0].rounds = [30, 30];
  expect(judge(given)).toMatchObject({ verdict: 'clean', coverage: { iterations: 290, rarest: 3 } });
});

test('a container that has stopped growing needs no limit to be clean', () => {
  const full = attributed(LONG, { entries: (at) => Math.min(at, 8000), outcomes: {} });
  expect(judge(full)).toMatchObject({ verdict: 'clean', leaks: [] });
});

test.each([
  [[1000, 3500, 6000, 9000, 14_000], 8000],
  [[1000, 3500, 6000, 9000, 9001], undefined],
])('a container is full only if it kept its size while entries were due: readings at %j', (iterations, size) => {
  const given = attributed(iterations, { entries: (at) => Math.min(at, 8000) });
  expect(fullSizes(given.attributions[0].suspects[0], given)).toEqual([size]);
});
