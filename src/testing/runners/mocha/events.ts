import { createRequire } from 'node:module';
import path from 'node:path';

type Emit = (this: object, event: string, ...args: unknown[]) => boolean;

/** These events mean that the runner has moved on without our hook, because one of the user's hooks threw. */
const MOVED_ON = new Set(['test', 'suite', 'suite end', 'end']);

/**
 * Mocha announces a pass before it runs the afterEach hooks, so a test that the check fails would be listed as both
 * passed and failed. This holds the announcement back while `isPending(test)`. Where Mocha's runner cannot be found
 * among the loaded modules, the test is listed twice and the run still fails.
 */
export function delayPasses(isPending: (test: object) => boolean): void {
  const { cache } = createRequire(path.resolve('index.js'));
  const file = Object.keys(cache).find((name) => /[\\/]mocha[\\/]lib[\\/]runner\.c?js$/.test(name));
  // The runner is an ES module from Mocha 12 on.
  const exported = file && cache[file]?.exports;
  const prototype = (exported?.Runner ?? exported)?.prototype as { emit: Emit } | undefined;
  if (!prototype) return;
  const { emit } = prototype;
  let held: { state?: string } | undefined;
  prototype.emit = function (event, ...args) {
    const subject = args[0] as object;
    if (event === 'pass' && isPending(subject)) held = subject;
    if (held && subject === held && (event === 'pass' || event === 'test end')) return true;
    if (held && event !== 'fail' && (MOVED_ON.has(event) || !isPending(held))) {
      const test = held;
      held = undefined;
      if (test.state === 'passed') emit.call(this, 'pass', test);
      emit.call(this, 'test end', test);
    }
    return emit.call(this, event, ...args);
  };
}
