import { AsyncResource, executionAsyncResource } from 'node:async_hooks';
import { after, afterEach, before, beforeEach, type TestContext } from 'node:test';
import { sharedInRealm } from '../tracker/tracker.js';
import { CHECK_TIMEOUT_MS, checkDetectOptions, configure, finish } from './detector.js';
import type { DetectOptions } from './options.js';
import { type LeakhoundWatch, watches } from './watches.js';

export { allowLeaks } from './detector.js';
export type { DetectOptions } from './options.js';

const limit = { timeout: CHECK_TIMEOUT_MS };

/** node:test's own object for a test, a suite or a hook. */
type Runnable = AsyncResource & { signal?: AbortSignal };

class LeakhoundNodeTests {
  /** By test context. */
  readonly watched = new WeakMap<object, LeakhoundWatch>();
  /** By suite, or by this object for the file. */
  readonly suiteOptions = new WeakMap<object, DetectOptions[]>();
  #bound = false;

  /**
   * node:test calls each test and hook in the async context in which it was declared, so a hook cannot give its test
   * one. They are all AsyncResources of one class, and this makes that class enter the test's watch.
   */
  bindContexts(hook: object): void {
    if (this.#bound || !(hook instanceof AsyncResource)) return;
    this.#bound = true;
    let prototype: object = hook;
    while (Object.getPrototypeOf(prototype) !== AsyncResource.prototype) prototype = Object.getPrototypeOf(prototype);
    const { watched } = this;
    function runInAsyncScope(this: Runnable, fn: (...args: unknown[]) => unknown, self: unknown, ...args: unknown[]) {
      const context = args[0] as TestContext;
      const watch = watched.get(context);
      if (watch && this.signal === context.signal) watch.inHooks = () => false;
      const call = () => Reflect.apply(fn, self, args);
      return AsyncResource.prototype.runInAsyncScope.call(this, watch ? () => watches.run(watch, call) : call);
    }
    Object.defineProperty(prototype, 'runInAsyncScope', { value: runInAsyncScope, configurable: true, writable: true });
  }
}

const tests = sharedInRealm('node-test.1', () => new LeakhoundNodeTests());

function watchTests(options: DetectOptions): void {
  const begun = new WeakSet<object>();
  beforeEach((context) => {
    tests.bindContexts(executionAsyncResource());
    const outer = tests.watched.get(context);
    const watch = configure(outer ?? watches.open('test', context.name), options);
    if (outer) return;
    begun.add(context);
    tests.watched.set(context, watch);
    // The signal is aborted however the test ends, also when a hook that throws keeps ours from running.
    context.signal.addEventListener('abort', () => watches.close(watch));
  });
  afterEach((hookContext) => {
    const context = hookContext as TestContext & { passed?: boolean };
    const watch = tests.watched.get(context);
    if (!watch || !begun.has(context)) return;
    // Added this late, it runs after every afterEach and after the test's own `t.after` hooks.
    context.after(() => {
      // What the runner does next in any case.
      context.mock.reset();
      return finish(watch, context.passed === false);
    }, limit);
  });
}

function watchSuite(options: DetectOptions): void {
  const resource = executionAsyncResource();
  const suite = resource instanceof AsyncResource && 'subtests' in resource ? resource : undefined;
  const known = tests.suiteOptions.get(suite ?? tests);
  tests.suiteOptions.set(suite ?? tests, [...(known ?? []), options]);
  if (known) return;
  let watch: LeakhoundWatch | undefined;
  const begin = (name: string) => {
    watch = watches.open('suite', `the hooks of ${name}`);
  };
  // At the top of a file, `before` hooks run at once, amid the file's own loading.
  before((context) => begin(suite ? context.name : 'this file'));
  const end = async () => {
    const inForce = [
      ...(suite ? (tests.suiteOptions.get(tests) ?? []) : []),
      ...(tests.suiteOptions.get(suite ?? tests) ?? []),
    ];
    if (watch) await finish(inForce.reduce(configure, watch), false);
  };
  // A hook that is added while the `after` hooks run goes to the end of their list.
  after((context) =>
    suite ? suite.runInAsyncScope(() => after(end, limit)) : (context as TestContext).after(end, limit),
  );
}

/** Fails each test in this file or `describe` that leaves a tracked instance or an open resource behind. */
export function detectLeaks(options: DetectOptions = {}): void {
  checkDetectOptions(options);
  watchSuite(options);
  watchTests(options);
}
