import { expect, test } from 'vitest';
import { nativeLeak } from '../../src/measure/findings/native-leak.js';
import { checkConfig } from '../../src/project/check-config.js';
import { applyRules } from '../../src/project/ignore.js';

const sources = { packageOf: (file) => ({ name: file }), stack: () => [] };
const addon = (file, takesTheMemory) => ({ file, calls: [{ name: 'run', stack: [] }], takesTheMemory });
const finding = (culprit) =>
  nativeLeak(1000, 50_000, [addon('codec', culprit === 'codec'), addon('images', culprit === 'images')], sources);

test('an addon that is called is named only if the memory rose in its calls', () => {
  expect(finding('images').holders).toMatchObject([{ text: 'native addon images (run)', package: { name: 'images' } }]);
  const { holders, hint } = finding(undefined);
  expect(holders).toMatchObject([{ text: 'native memory' }]);
  expect(holders[0].package).toBeUndefined();
  expect(hint).not.toMatch(/codec|images/);
});

test('the finding has one identity with that evidence and without it', () => {
  const identity = ({ fingerprint, holders }) => [fingerprint, holders[0].fingerprint];
  expect(identity(finding('images'))).toEqual(identity(finding(undefined)));
});

test.each([{ package: 'images' }, { holder: 'native addon images' }])('the rule %j accepts it either way', (rule) => {
  const { ignore } = checkConfig({ ignore: [{ ...rule, reason: 'known' }] }, 'config', '.');
  for (const leak of [finding('images'), finding(undefined)]) {
    const result = applyRules({ name: 'a', verdict: 'leaking', leaks: [leak], ignored: [] }, ignore);
    expect(result).toMatchObject({ verdict: 'clean', ignored: [{ title: 'native memory' }] });
  }
});
