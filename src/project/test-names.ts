/** Between the file, the suites and the title in the name of a test's result. */
const SEPARATOR = ' › ';

/** `test/cart.test.js › Cart › closes`. Rules and baselines read the file and the test back from it. */
export function testResultName(file: string, titles: readonly string[]): string {
  return [file, ...titles].join(SEPARATOR);
}

export interface TestName {
  file: string;
  /** With its suites. */
  name: string;
  /** Without them. */
  title: string;
}

/** Undefined for the result of anything but a test. */
export function parseTestName(resultName: string): TestName | undefined {
  const [file, ...titles] = resultName.split(SEPARATOR);
  return titles.length > 0 ? { file, name: titles.join(SEPARATOR), title: titles[titles.length - 1] } : undefined;
}

/** Stands in place of the suites for a call of `findLeaks`, which no runner lists. */
export const CALL = 'findLeaks()';

export const isCallName = (resultName: string): boolean => resultName.split(SEPARATOR)[1] === CALL;
