import { expect, test } from 'vitest';
import { Acceptance } from '../../src/project/acceptance.js';
import { FORMATS, renderReport } from '../../src/report/formats.js';
import { combine } from '../../src/result/combine.js';
import { tempProject } from '../support/cli.js';
import { auditHolder, leak, report, result } from './sample.js';

const WHY = 'The test for a limit did not finish';
const page = { ...leak({ kind: 'growth', title: 'Page', className: 'Page', holders: [auditHolder] }), why: WHY };
const undecided = result({ verdict: 'inconclusive', reason: WHY, leaks: [], undecided: [page] });
const both = () => combine(result(), undecided);

const accepting = (classes, of) =>
  new Acceptance({ root: tempProject(), ignore: [{ reason: 'known', class: classes }] }).apply(of);

test.each(FORMATS)('%s has an undecided holder beside a leak', async (format) => {
  const text = await renderReport(report([both()]), format, { version: '1.2.3' });
  for (const part of ['Cart', 'Page', 'trail', WHY]) expect(text).toContain(part);
});

test('the order in which parts are combined does not change what is found', () => {
  const expected = { verdict: 'leaking', leaks: [{ title: 'Cart' }], undecided: [page], unjudged: WHY };
  expect([both(), combine(undecided, result())]).toMatchObject([expected, expected]);
});

test.each([
  [['Cart'], { verdict: 'inconclusive', reason: WHY, undecided: [page] }],
  [['Page'], { verdict: 'leaking', ignored: [{ title: 'Page' }] }],
  [['Cart', 'Page'], { verdict: 'clean' }],
])('accepting %j leaves the verdict on the rest', (classes, expected) => {
  const accepted = accepting(classes, both());
  expect(accepted).toMatchObject(expected);
  expect(accepted.unjudged).toBeUndefined();
});

test('accepting every holder does not hide a doubt that has none', () => {
  const whole = combine(both(), { verdict: 'inconclusive', reason: 'A thread was not measured.', leaks: [] });
  expect(accepting(['Cart', 'Page'], whole)).toMatchObject({
    verdict: 'inconclusive',
    reason: 'A thread was not measured.',
  });
});
