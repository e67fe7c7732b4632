const SEPARATOR = ' › ';

/** Builds a name such as `test/cart.test.js › Cart › closes`, which rules and baselines parse back into its parts. */
export function testResultName(file: string, titles: readonly string[]): string {
  return [file, ...titles].join(SEPARATOR);
}

export interface TestName {
  file: string;
  /** The title, preceded by the titles of its suites. */
  name: string;
  title: string;
}

/** Returns undefined for a result that does not come from a test. */
export function parseTestName(resultName: string): TestName | undefined {
  const [file, ...titles] = resultName.split(SEPARATOR);
  return titles.length > 0 ? { file, name: titles.join(SEPARATOR), title: titles[titles.length - 1] } : undefined;
}

/** Takes the place of the suite titles in the name of a `findLeaks` call, which no runner lists. */
export const CALL = 'findLeaks()';

export const isCallName = (resultName: string): boolean => resultName.split(SEPARATOR)[1] === CALL;
