import * as vitest from 'vitest';
import { begin, checkDetectOptions, configure, declare, finish, hooksOf, NO_TIMEOUT } from '../../detector.js';
import { type LeakMatchers, matchers } from '../../matchers.js';
import { LeakhoundMockProbe } from '../../mock-probe.js';
import type { DetectOptions } from '../../options.js';
import { loadOutside } from '../../run/outside.js';
import { sayUntracked } from '../../run/track-by-name.js';
import { type LeakhoundWatch, type Place, watches } from '../../watches.js';

export { allowLeaks } from '../../detector.js';
export type { DetectOptions } from '../../options.js';

declare module 'vitest' {
  interface Assertion<T> extends LeakMatchers {}
}

vitest.expect.extend(matchers);

type Task = vitest.RunnerTestCase | vitest.RunnerTestSuite;

const watched = new WeakMap<Task, LeakhoundWatch>();
const suiteOptions = new WeakMap<Task, DetectOptions[]>();
const mocks = new LeakhoundMockProbe({ fn: (body) => vitest.vi.fn(body), clearAllMocks: vitest.vi.clearAllMocks });

const isConcurrent = (task: Task | undefined): boolean => !!task && (!!task.concurrent || isConcurrent(task.suite));

const titlesOf = (suite: vitest.RunnerTestSuite | undefined): string[] =>
  suite && suite !== suite.file ? [...titlesOf(suite.suite), suite.name] : [];

function placeOf(task: Task): Place {
  return { file: task.file.filepath, suites: titlesOf(task.type === 'suite' ? task : task.suite) };
}

function namesIn(task: Task): [string[], string][] {
  const { suites } = placeOf(task);
  return task.type === 'suite' ? [[suites, hooksOf(task.name)], ...task.tasks.flatMap(namesIn)] : [[suites, task.name]];
}

const begunFiles = new WeakSet<Task>();

function beginFile(file: vitest.RunnerTestFile): void {
  if (begunFiles.has(file)) return;
  begunFiles.add(file);
  loadOutside<typeof import('../../run/runner-maps.js')>('testing/run/runner-maps.js').forgetMaps();
  declare(file.filepath, () => namesIn(file));
  sayUntracked('under Vitest');
}

/** Returns a function that ends the watch, unless an outer `detectLeaks()` began the watch and will end it. */
function beginTest(task: vitest.RunnerTestCase, options: DetectOptions): (() => Promise<void>) | undefined {
  const outer = watched.get(task);
  const watch = configure(outer ?? begin('test', task.name, placeOf(task), isConcurrent(task)), options);
  if (outer) return undefined;
  watched.set(task, watch);
  watch.inHooks = () => task.result?.hooks?.beforeEach === 'run';
  const context = task.context as unknown as Record<string, unknown>;
  const builtIn = new Set(Object.keys(context));
  mocks.arm();
  return () => {
    watched.delete(task);
    if (!watch.concurrent) mocks.clearIfRoutine();
    // Vitest keeps each test's context, with its fixtures, until the file ends.
    for (const key of Object.keys(context)) if (!builtIn.has(key)) Reflect.deleteProperty(context, key);
    return finish(watch, task.result?.state !== 'pass');
  };
}

function beginSuite(suite: vitest.RunnerTestSuite, options: DetectOptions): (() => Promise<void>) | undefined {
  beginFile(suite.file);
  const outer = watched.get(suite);
  const watch = outer ?? begin('suite', hooksOf(suite.name), placeOf(suite));
  if (!outer) for (const inherited of optionsAbove(suite)) configure(watch, inherited);
  configure(watch, options);
  suiteOptions.set(suite, [...(suiteOptions.get(suite) ?? []), options]);
  if (outer) return undefined;
  watched.set(suite, watch);
  return () => finish(watch, suite.result?.state === 'fail');
}

function optionsAbove(suite: vitest.RunnerTestSuite): DetectOptions[] {
  const parent = suite === suite.file ? undefined : (suite.suite ?? suite.file);
  return parent ? [...optionsAbove(parent), ...(suiteOptions.get(parent) ?? [])] : [];
}

/** Runs a test or suite and then ends its watch. A concurrent one runs in its watch's async context. */
async function around(task: Task, run: () => Promise<void>, end: (() => Promise<void>) | undefined): Promise<void> {
  const watch = watched.get(task);
  await (end && watch && isConcurrent(task) ? watches.run(watch, run) : run());
  await end?.();
}

/** Fails each test in this file or `describe` that leaves a tracked instance or an open resource behind. */
export function detectLeaks(options: DetectOptions = {}): void {
  checkDetectOptions(options);
  // biome-ignore-start lint/correctness/noEmptyPattern: Vitest reads the fixtures a hook wants from this pattern.
  if ('aroundEach' in vitest) {
    vitest.aroundAll((run, {}, suite) => around(suite, run, beginSuite(suite, options)), NO_TIMEOUT);
    vitest.aroundEach(
      (run, { task }) => around(task, run, beginTest(task as vitest.RunnerTestCase, options)),
      NO_TIMEOUT,
    );
    return;
  }
  // biome-ignore-end lint/correctness/noEmptyPattern: see above.
  const { beforeAll, beforeEach, afterAll } = vitest as typeof import('vitest');
  // Vitest before 4.1 has no around hooks. Clean-up hooks run in reverse order, so ours run last.
  let endSuite: (() => Promise<void>) | undefined;
  beforeAll((suite) => {
    endSuite = beginSuite(suite as unknown as vitest.RunnerTestSuite, options);
  });
  afterAll(() => endSuite?.(), NO_TIMEOUT);
  beforeEach(({ task, onTestFinished }) => {
    const end = beginTest(task as vitest.RunnerTestCase, options);
    if (end) onTestFinished(end, NO_TIMEOUT);
  });
}
