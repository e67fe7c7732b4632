import { collectGarbage } from '../../src/runtime/memory/gc.js';
import { forgetScopes, setScope, takeCensus } from '../../src/tracker/census.js';

let scopes = 0;

/** Runs `work` in a scope of its own, collects garbage, and returns the census. */
export async function censusOf(work) {
  const scope = ++scopes;
  setScope(scope);
  await work();
  setScope(0);
  await collectGarbage();
  const groups = takeCensus((candidate) => candidate === scope);
  forgetScopes((candidate) => candidate === scope);
  return groups;
}

/** The census in words: `2 Cart undisposed collected`. */
export async function statesOf(work) {
  return (await censusOf(work)).flatMap(({ className, label, disposeMethod, disposed, alive, collected }) => {
    const state = disposeMethod ? (disposed ? ' disposed' : ' undisposed') : '';
    const what = `${className}${label ? ` (${label})` : ''}${state}`;
    return [
      alive.length > 0 && `${alive.length} ${what} alive`,
      collected > 0 && `${collected} ${what} collected`,
    ].filter(Boolean);
  });
}
