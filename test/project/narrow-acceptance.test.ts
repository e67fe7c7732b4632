import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { Acceptance } from '../../src/project/acceptance.js';
import { checkConfig } from '../../src/project/check-config.js';
import { reviewBaselines } from '../../src/testing/run/review-baselines.js';
import { leak, result } from '../report/sample.js';
import { tempProject } from '../support/cli.js';

const TEST = 'test/cart.test.js › Cart › polls';
const timer = (changes = {}) =>
  leak({
    kind: 'resource',
    resourceType: 'timeout',
    perIteration: undefined,
    count: 1,
    delayMs: { min: 2000, max: 3000 },
    unref: true,
    createdAt: [{ name: 'poll', file: 'src/poll.js', line: 1, column: 1 }],
    ...changes,
  });
const inTest = (name = TEST, leaks = [timer()]) => result({ name, leaks, verdict: leaks[0] ? 'leaking' : 'clean' });

function project(leaks = []) {
  const root = tempProject({
    'test/cart.test.js': '',
    'leakhound.baseline.json': JSON.stringify({ baselineVersion: 1, leaks }),
  });
  const settings = { root, ignore: [] };
  const check = (one) => new Acceptance(settings).apply(one);
  return {
    check,
    add: (one) => new Acceptance(settings, true).apply(one),
    update: (...results) => new Acceptance(settings, true).report(results),
    prune: (results, more = []) =>
      reviewBaselines(settings, [...results.map((one) => ({ kind: 'test', result: check(one) })), ...more], 'prune'),
    entries: () => JSON.parse(fs.readFileSync(path.join(root, 'leakhound.baseline.json'), 'utf8')).leaks,
  };
}

test.each([
  [{ testFile: 'test/*' }, 'clean'],
  [{ testFile: 'cart.test.js' }, 'leaking'],
  [{ testName: 'polls' }, 'clean'],
  [{ testName: 'Cart › *' }, 'clean'],
  [{ testName: 'Cart' }, 'leaking'],
  [{ openedIn: 'src/poll.js' }, 'clean'],
  [{ openedIn: 'test/*' }, 'leaking'],
  [{ minDelay: '2s', maxDelay: 3000 }, 'clean'],
  [{ minDelay: 2001 }, 'leaking'],
  [{ maxDelay: '2.5s' }, 'leaking'],
  [{ unref: true }, 'clean'],
  [{ unref: false }, 'leaking'],
])('the rule %o leaves a timer %s, and accepts no instance of a scan', (rule, verdict) => {
  const settings = { root: tempProject(), ...checkConfig({ ignore: { ...rule, reason: 'known' } }, 'config', '.') };
  expect(new Acceptance(settings).apply(inTest()).verdict).toBe(verdict);
  expect(new Acceptance(settings).apply(result()).verdict).toBe('leaking');
});

test.each([
  [{ allow: ['intervals'] }, 'Did you mean'],
  [{ allow: { Cart: -1 } }, 'allow.Cart must be a number'],
  [{ resources: 'no' }, 'true or false'],
  [{ heldFiles: true }, "'report', 'fail' or 'off'"],
  [{ ignore: { minDelay: 2, maxDelay: 1, reason: 'x' } }, 'above its maxDelay'],
  [{ ignore: { unref: undefined, reason: 'x' } }, 'true or false'],
])('the config %j is refused', (config, message) => {
  expect(() => checkConfig(config, 'config', '.')).toThrow(message);
});

describe("a test's entry", () => {
  test('accepts that many, in that test', () => {
    const { add, check } = project();
    add(inTest(TEST, [timer({ count: 2 })]));
    const verdicts = [inTest(), inTest(TEST, [timer({ count: 3 })]), inTest(`${TEST} again`), inTest('a.scenario.js')];
    expect(verdicts.map((one) => check(one).verdict)).toEqual(['clean', 'leaking', 'leaking', 'leaking']);
  });

  test('survives the update of a scan', () => {
    const { add, update, check } = project();
    add(inTest());
    update(result({ verdict: 'clean', leaks: [] }));
    expect(check(inTest()).verdict).toBe('clean');
  });

  test('without counts accepts any number anywhere, until it is narrowed with its reason', () => {
    const { fingerprint, kind, title, holders } = timer();
    const { check, add, prune, entries } = project([
      { fingerprint, kind, title, holders, foundIn: ['polls'], reason: 'later' },
    ]);
    const other = inTest(`${TEST} again`, [timer({ count: 50 })]);
    expect(add(other).verdict).toBe('clean');
    prune([inTest()]);
    expect(entries()).toMatchObject([{ tests: { [TEST]: 1 }, reason: 'later' }]);
    expect(check(other).verdict).toBe('leaking');
  });

  test('is pruned once its test is clean, renamed or deleted, and not when it was skipped', () => {
    const { add, prune, entries } = project();
    const [skipped, renamed] = [`${TEST} later`, `${TEST} once`];
    for (const name of [TEST, skipped, renamed, 'test/gone.test.js › polls']) add(inTest(name));
    prune([inTest(TEST, [])], [{ kind: 'declared', file: 'test/cart.test.js', names: [TEST, skipped] }]);
    expect(entries()).toMatchObject([{ foundIn: ['test/cart.test.js'] }]);
    expect(entries()[0].tests).toEqual({ [skipped]: 1 });
  });
});

describe('the rate of an entry', () => {
  const growing = (count, bytes, key = 'perIteration', changes = {}) =>
    result({ leaks: [leak({ kind: 'growth', perIteration: undefined, [key]: { count, bytes } })], ...changes });

  test.each([
    ['the same', [1, 100], [1, 100], 'clean'],
    ['twice the objects', [1, 100], [2, 200], 'leaking'],
    ['an array just after it doubled', [0, 100], [0, 250], 'clean'],
    ['ten times the bytes', [1, 100], [1, 1000], 'leaking'],
    ['a few more bytes', [0, 4], [0, 40], 'clean'],
    ['a rare leak seen three times as often', [0.001, 1], [0.003, 3], 'clean'],
    ['a rare leak that has become common', [0.001, 1], [1, 40], 'leaking'],
    ['a faster machine', [10, 1000, 'perSecond'], [50, 5000, 'perSecond'], 'clean'],
    ['far more in a second', [10, 1000, 'perSecond'], [200, 20000, 'perSecond'], 'leaking'],
    ['another unit', [1, 100], [500, 50000, 'perSecond'], 'clean'],
    ['another scenario, held to this rate', [1, 100], [9, 900, 'perIteration', { name: 'b.scenario.js' }], 'leaking'],
  ])('%s', (_, known, now, verdict) => {
    const { update, check } = project();
    update(growing(...known));
    expect(check(growing(...now)).verdict).toBe(verdict);
  });

  test('a failure gives both rates, and an update changes the rate only when it clearly differs', () => {
    const { update, check, entries } = project();
    update(growing(1, 100));
    expect(check(growing(3, 300)).notes).toEqual([
      expect.stringContaining('3 per iteration, and the baseline accepts 1'),
    ]);
    update(growing(1, 130));
    expect(Object.values(entries()[0].rates)).toEqual([{ count: 1, bytes: 100, per: 'iteration' }]);
    expect(update(growing(3, 300)).verdict).toBe('clean');
    expect(check(growing(3, 300)).verdict).toBe('clean');
  });

  test('an entry without one accepts any', () => {
    const { fingerprint, kind, title, holders } = growing(1, 1).leaks[0];
    const { check } = project([{ fingerprint, kind, title, holders, foundIn: ['checkout.scenario.ts'] }]);
    expect(check(growing(1000, 1e6)).verdict).toBe('clean');
  });
});
