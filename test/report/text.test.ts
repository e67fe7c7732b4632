import { expect, test } from 'vitest';
import { foldedRows } from '../../src/report/path-rows.js';
import { sparkline } from '../../src/report/sparkline.js';
import { formatResult, formatText } from '../../src/report/text.js';
import { auditHolder, busHolder, clean, leak, report, result } from './sample.js';

test('a finding says what leaks, where it was made and which reference to remove', () => {
  expect(formatResult(result())).toBe(`✖ checkout.scenario.ts  leaking after 6,400 iterations (3.1 s)

1) Cart × 1 per iteration, 2.4 kB per iteration, never disposed
   created at  openCart  src/cart.ts:41:10

   held by  bus (src/bus.ts)
            └ ._events.price[*]                      ← remove this reference: frees 15.4 MB
              └ listener onPrice  src/cart.ts:18:21
                └ this → Cart

   cycle    Cart.lines[*] → Line.cart → Cart         kept alive by the path above
   hint     A 'price' listener is added on each iteration and not removed.`);
});

test('a holder that shares its objects promises no bytes, and names its package', () => {
  const text = formatResult(result({ leaks: [leak({ holders: [{ ...busHolder, freesBytes: 40 }, auditHolder] })] }));
  expect(text).toContain('and by   trail (node_modules/audit/index.js:3:7)');
  expect(text).toContain('← remove this reference (in audit@2.1.0), and the other');
  expect(text).not.toContain('frees');
});

test('a row ends at the reference to remove', () => {
  const steps = busHolder.steps.map((step) => ({ ...step, remove: step.text === '.price' || undefined }));
  expect(formatResult(result({ leaks: [leak({ holders: [{ ...busHolder, steps }] })] }))).toMatch(
    /└ \._events\.price +← .*\n +└ \[\*\]\n/,
  );
});

test('-v adds the stack and the fingerprint, -vv the links of V8', () => {
  const internalSteps = [{ kind: 'internal', text: 'system / Context' }];
  const found = result({ leaks: [leak({ holders: [{ ...busHolder, internalSteps }] })] });
  const [plain, verbose, internal] = [0, 1, 2].map((verbosity) => formatResult(found, { verbosity }));
  expect(plain).not.toMatch(/scenario.ts:5:3|ca27ca27ca27/);
  expect(verbose).toMatch(/scenario.ts:5:3.*ca27ca27ca27/s);
  expect([verbose, internal].map((text) => text.includes('system / Context'))).toEqual([false, true]);
});

test('a code frame points at the column, past tabs and in minified code', () => {
  const frameOf = (source, line, column) =>
    formatResult(result({ leaks: [leak({ createdAt: [{ name: '', file: 'a.js', line, column }] })] }), {
      readSource: () => source,
    });
  expect(frameOf('a\r\n\treturn new Cart();\r\nb\r\n', 2, 9)).toContain(
    '     1 │ a\n   > 2 │   return new Cart();\n       │          ^\n     3 │ b\n',
  );
  const [code, caret] = frameOf(`${'x;'.repeat(5000)}new Cart()`, 1, 10_001)
    .split('\n')
    .slice(4);
  expect(code.slice(caret.indexOf('^'))).toBe('new Cart()');
  expect(frameOf('short', 1, 3621)).not.toContain('│');
  expect(frameOf('short', 41, 1)).not.toContain('│');
});

test.each([20, 100, 300, 1000, 4000])('the report fits in %i characters', (maxLength) => {
  const text = formatResult(result({ leaks: Array(500).fill(leak()) }), { maxLength });
  expect(text.length).toBeLessThanOrEqual(maxLength);
  const shown = text.match(/^\d+\) Cart/gm)?.length ?? 0;
  if (maxLength >= 300) expect(text.endsWith(`… and ${500 - shown} more findings`)).toBe(true);
});

test('a failure keeps the lines of its reason, without their colours', () => {
  const failed = clean({ verdict: 'failed', iterations: undefined, reason: '\u001b[31mBoom\u001b[0m\n  at run' });
  expect(formatResult(failed)).toBe('! search.scenario.ts  failed (3.1 s)\n   Boom\n     at run');
});

test('several results end in a tally, and --quiet leaves out the clean ones', () => {
  const both = report([result(), clean({ ignored: [leak({ ignoredBecause: 'upstream bug' })] })]);
  expect(formatText(both)).toMatch(/ignored {2}Cart × 1.*\n +upstream bug\n\n✖ 1 leaking, 1 clean, 1 leak ignored\n$/);
  expect(formatText(both, { quiet: true })).not.toContain('search');
  expect(formatText(report([clean()]), { quiet: true })).toBe('');
});

test('the sparkline follows iterations, and draws noise flat', () => {
  const of = (...points) => sparkline(points.map(([iteration, bytes]) => ({ iteration, bytes })));
  expect(of([0, 5e6], [1, 5.01e6], [2, 5.02e6], [1000, 15e6])).toBe('▁▁▂▂▂▃▃▃▃▄▄▄▅▅▅▆▆▆▆▇▇▇██');
  expect(of([0, 5e6], [50, 5.01e6], [100, 5e6])).toBe('▁'.repeat(24));
  expect([of(), of([3, 1]), of([3, 1], [3, 2])]).toEqual(['', '', '']);
});

test('a long path is folded to its ends and the marked reference', () => {
  const closure = (name) => ({ kind: 'closure', text: `function ${name}` });
  const steps = [{ kind: 'start', text: 'app' }, ...'abcdef'.split('').map(closure), { ...closure('g'), remove: true }];
  expect(foldedRows(steps).map(({ text }) => text)).toEqual([
    'app',
    '… 5 more steps, which -v shows',
    'function f',
    'function g',
  ]);
  expect(foldedRows(steps.slice(0, 6))).toHaveLength(6);
});
