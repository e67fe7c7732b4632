import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { Acceptance } from '../../src/project/acceptance.js';
import { auditHolder, busHolder, clean, leak, result } from '../report/sample.js';
import { runNode, tempProject } from '../support/cli.js';

const twoHolders = (changes = {}) => result({ leaks: [leak({ holders: [busHolder, auditHolder], ...changes })] });
const holdersOf = (leaks) => leaks.flatMap((found) => found.holders);
const accept = (settings, of) => new Acceptance({ root: tempProject(), ignore: [], ...settings }).apply(of);
const byRule = (rule, of = result()) => accept({ ignore: [{ reason: 'known', ...rule }] }, of);

describe('ignore rules', () => {
  test.each([
    [{ class: 'Cart' }, 'clean'],
    [{ class: 'Car' }, 'leaking'],
    [{ class: ['Order', 'C*'] }, 'clean'],
    [{ class: /art$/g }, 'clean'],
    [{ holder: '_events.price[*]' }, 'clean'],
    [{ holder: '_events.pr.ce' }, 'leaking'],
    [{ class: 'Cart', holder: 'sessions' }, 'leaking'],
    [{ package: '*' }, 'leaking'],
    [{ resource: 'interval' }, 'leaking'],
  ])('%o leaves the sample %s', (rule, verdict) => {
    expect(byRule(rule).verdict).toBe(verdict);
  });

  test('an accent matches however it is encoded', () => {
    expect(byRule({ class: 'Cafe\u0301' }, result({ leaks: [leak({ className: 'Caf\u00e9' })] })).verdict).toBe(
      'clean',
    );
  });

  test('an ignored leak stays visible, with its reason', () => {
    expect(byRule({ class: 'Cart' })).toMatchObject({
      leaks: [],
      ignored: [{ title: 'Cart', ignoredBy: 'rule', ignoredBecause: 'known' }],
    });
  });

  test.each([{ package: 'audit' }, { holder: 'trail' }])('%o does not hide a second holder', (rule) => {
    const { verdict, leaks, ignored } = byRule(rule, twoHolders());
    expect([verdict, holdersOf(leaks), holdersOf(ignored)]).toEqual(['leaking', [busHolder], [auditHolder]]);
  });

  test('a resource rule excuses only the holder that is the resource', () => {
    const timer = { ...auditHolder, steps: [{ kind: 'start', text: 'interval every 1 h' }] };
    const { leaks } = byRule(
      { resource: 'interval' },
      twoHolders({ kind: 'resource', resourceType: 'interval', holders: [timer, busHolder] }),
    );
    expect(holdersOf(leaks)).toEqual([busHolder]);
  });

  test.each([
    [{ verdict: 'failed' }, 'failed'],
    [{ verdict: 'inconclusive' }, 'inconclusive'],
    [{ unjudged: 'It ended too soon to judge growth.' }, 'inconclusive'],
    [{ leaks: [] }, 'leaking'],
  ])('accepting every leak of %o gives %s', (changes, verdict) => {
    expect(byRule({ class: '*' }, result(changes)).verdict).toBe(verdict);
  });
});

describe('a budget', () => {
  const growth = (bytes) => leak({ kind: 'growth', perIteration: { count: 1, bytes } });

  test.each([
    ['growth within it', [growth(400), growth(600)], 0],
    ['growth that is over it in sum', [growth(600), growth(600)], 2],
    ['growth whose native part is over it', [{ ...growth(1), perIteration: { bytes: 100, nativeBytes: 1e6 } }], 1],
    ['growth of unknown rate', [leak({ kind: 'growth', perIteration: undefined })], 1],
    ['an open resource', [growth(10), { ...growth(10), kind: 'resource' }], 1],
  ])('%s', (_, leaks, remaining) => {
    expect(accept({ budgetBytes: 1000 }, result({ leaks })).leaks).toHaveLength(remaining);
  });
});

describe('a baseline', () => {
  function project() {
    const root = tempProject({ 'checkout.scenario.ts': '', 'search.scenario.ts': '' });
    const file = path.join(root, 'leakhound.baseline.json');
    const run =
      (updating) =>
      (...results) =>
        new Acceptance({ root, ignore: [] }, updating).report(results);
    return {
      root,
      file,
      update: run(true),
      check: run(false),
      entries: () => JSON.parse(fs.readFileSync(file, 'utf8')).leaks,
    };
  }
  const order = leak({ title: 'Order', fingerprint: '02de02de02de' });

  test('accepts what it lists, and fails on another class in the same place', () => {
    const { update, check } = project();
    expect(update(result()).verdict).toBe('clean');
    expect(check(result({ leaks: [leak(), order] })).results[0]).toMatchObject({
      verdict: 'leaking',
      leaks: [order],
      ignored: [{ title: 'Cart' }],
    });
  });

  test('fails on a new holder of a known leak, and points out one that has gone', () => {
    const { update, check } = project();
    update(result());
    expect(holdersOf(check(twoHolders()).results[0].leaks)).toEqual([auditHolder]);
    update(twoHolders());
    expect(check(result())).toMatchObject({ verdict: 'clean', staleBaseline: [{ holder: auditHolder.text }] });
  });

  test('a leak that loses one of its holders stays known; one made in another place is new', () => {
    const { update, check } = project();
    update(twoHolders({ kind: 'growth' }));
    expect(check(result({ leaks: [leak({ kind: 'growth', fingerprint: '10e110e110e1' })] })).verdict).toBe('clean');
    update(result());
    expect(check(result({ leaks: [leak({ fingerprint: '10e110e110e1' })] })).verdict).toBe('leaking');
  });

  test('an entry is stale only once its scenario was judged or deleted', () => {
    const { root, update, check } = project();
    update(result());
    expect(check(clean()).staleBaseline).toBeUndefined();
    expect(check(result({ verdict: 'failed', leaks: [] })).staleBaseline).toBeUndefined();
    expect(check(result({ verdict: 'clean', leaks: [] })).staleBaseline).toHaveLength(1);
    fs.rmSync(path.join(root, 'checkout.scenario.ts'));
    expect(check(clean()).staleBaseline).toHaveLength(1);
  });

  test('an update keeps reasons and what it did not judge, and drops what was fixed', () => {
    const { file, update, entries } = project();
    update(result());
    fs.writeFileSync(file, JSON.stringify({ baselineVersion: 1, leaks: [{ ...entries()[0], reason: 'until v3' }] }));
    update(result({ name: 'search.scenario.ts', leaks: [order] }));
    expect(update(result({ verdict: 'failed', leaks: [] })).verdict).toBe('failed');
    expect(update(result()).results[0].ignored[0].ignoredBecause).toBe('in the baseline: until v3');
    expect(entries().map(({ title }) => title)).toEqual(['Cart', 'Order']);
    update(clean());
    expect(entries().map(({ title }) => title)).toEqual(['Cart']);
  });

  test.each([
    ['{ "name": "shop" }', 'is not a leakhound baseline'],
    ['{ "baselineVersion": 2 }', 'Upgrade leakhound'],
    ['{ "baselineVersion": 1, "leaks": [{}] }', 'leaks[0].fingerprint is missing'],
    ['{\n<<<<<<< HEAD\n', 'merge conflict'],
  ])('%j is refused and not overwritten', (content, message) => {
    const { file, update } = project();
    fs.writeFileSync(file, content);
    expect(() => update(result())).toThrow(message);
    expect(fs.readFileSync(file, 'utf8')).toBe(content);
  });

  test('test workers add to it at once without losing an entry', async () => {
    const { root, entries } = project();
    const script = `const accept = require('./node_modules/leakhound/dist/modules/src/project/acceptance.js').projectAcceptance();
      const sample = ${JSON.stringify(result())};
      for (let i = 0; i < 10; i++) {
        const title = process.pid + '-' + i;
        console.log(accept({ ...sample, leaks: [{ ...sample.leaks[0], title, fingerprint: title }] }).verdict);
      }`;
    const workers = await Promise.all(
      [1, 2, 3].map(() => runNode(['-e', script], { cwd: root, env: { LEAKHOUND_UPDATE_BASELINE: '1' } })),
    );
    expect(workers.map(({ stdout }) => stdout).join('')).toBe('clean\n'.repeat(30));
    expect(entries()).toHaveLength(30);
  });
});
