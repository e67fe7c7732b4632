import type { Holder, Leak } from '../../result/result.js';

const RECORDS = /^\.#?(calls|results|contexts|instances|settledResults|args|thisValues|returnValues)$/;

/** How to clear the recorded calls, by a pattern that identifies the mocking library on the retaining path. */
const CURES: [RegExp, string][] = [
  [/vitest|tinyspy/, 'mockClear() or vi.clearAllMocks() in afterEach, or turn on the clearMocks option'],
  [/jest/, 'mockClear() or jest.clearAllMocks() in afterEach, or turn on the clearMocks option'],
  [/sinon/, 'resetHistory() or sinon.resetHistory() in afterEach'],
  [/\.#calls\b/, 'mock.resetCalls() in afterEach, or make the mock with t.mock, which is reset with its test'],
];

function cureFor({ steps, text, package: owner }: Holder): string | undefined {
  if (!steps.some((step) => RECORDS.test(step.text))) return undefined;
  return CURES.find(([mark]) => mark.test(`${owner?.name} ${text}`))?.[1];
}

/** Says how to clear a mock's recorded calls, when they are what holds the leak. */
export function withMockHint(leak: Leak): Leak {
  const cure = leak.holders.map(cureFor).find((found) => found !== undefined);
  if (!cure) return leak;
  const undisposed = /^\S+ was never called\. /.exec(leak.hint ?? '')?.[0] ?? '';
  return { ...leak, hint: `${undisposed}A mock's recorded calls hold it. Clear them with ${cure}.` };
}
