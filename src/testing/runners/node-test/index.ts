import { AsyncResource, executionAsyncResource } from 'node:async_hooks';
import { after, afterEach, before, beforeEach, type TestContext } from 'node:test';
import { sharedInRealm } from '../../../tracker/tracker.js';
import { checkDetectOptions, configure, finish } from '../../detector.js';
import type { DetectOptions } from '../../options.js';
import { type LeakhoundWatch, watches } from '../../watches.js';

export { allowLeaks } from '../../detector.js';
export type { DetectOptions } from '../../options.js';

/** node:test's own object for a test, a suite or a hook. */
type Runnable = AsyncResource & {
  signal?: AbortSignal;
  hookType?: string;
  parent?: Runnable | null;
  hooks?: { before: { error?: unknown }[] };
};

class LeakhoundNodeTests {
  /** By test context. */
  readonly watched = new WeakMap<object, LeakhoundWatch>();
  /** By suite, or by this object for the file. */
  readonly suiteOptions = new WeakMap<object, DetectOptions[]>();
  /** Of the hooks at the top of the file. */
  fileWatch: LeakhoundWatch | undefined;
  #bound = false;

  /** Outermost first. */
  optionsOf(suite: Runnable | null | undefined): DetectOptions[] {
    return [...(suite ? this.optionsOf(suite.parent) : []), ...(this.suiteOptions.get(suite ?? this) ?? [])];
  }

  /**
   * node:test calls each test and hook in the async context in which it was declared, so a hook cannot give its test
   * one. They are all AsyncResources of one class, and this makes that class enter the test's watch.
   */
  bindContexts(hook: object): void {
    if (this.#bound || !(hook instanceof AsyncResource)) return;
    this.#bound = true;
    let prototype: object = hook;
    while (Object.getPrototypeOf(prototype) !== AsyncResource.prototype) prototype = Object.getPrototypeOf(prototype);
    const tests = this;
    const enter = (prototype as AsyncResource).runInAsyncScope;
    function runInAsyncScope(this: Runnable, fn: (...args: unknown[]) => unknown, self: unknown, ...args: unknown[]) {
      const context = args[0] as TestContext;
      const testWatch = tests.watched.get(context);
      if (testWatch && this.signal === context.signal) testWatch.inHooks = () => false;
      const watch = testWatch ?? (this.hookType && !watches.current() ? tests.fileWatch : undefined);
      const call = () => Reflect.apply(fn, self, args);
      return enter.call(this, watch ? () => watches.run(watch, call) : call);
    }
    Object.defineProperty(prototype, 'runInAsyncScope', { value: runInAsyncScope, configurable: true, writable: true });
  }
}

const tests = sharedInRealm('node-test.1', () => new LeakhoundNodeTests());

function watchTests(options: DetectOptions): void {
  const begun = new WeakSet<object>();
  beforeEach((context) => {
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
    });
  });
}

function watchSuite(options: DetectOptions): void {
  const resource = executionAsyncResource();
  const suite = resource instanceof AsyncResource && 'subtests' in resource ? (resource as Runnable) : undefined;
  const known = tests.suiteOptions.get(suite ?? tests);
  tests.suiteOptions.set(suite ?? tests, [...(known ?? []), options]);
  if (known) return;
  let watch: LeakhoundWatch | undefined;
  before((context) => {
    tests.bindContexts(executionAsyncResource());
    watch = watches.open('suite', `the hooks of ${suite ? context.name : 'this file'}`);
    if (suite) return;
    // At the top of a file `before` hooks run at once, among modules that are still loading and are not to blame.
    watch.running = false;
    tests.fileWatch = watch;
  });
  const end = async () => {
    const failed = suite?.hooks?.before.some((hook) => hook.error) ?? false;
    if (watch) await finish(tests.optionsOf(suite).reduce(configure, watch), failed);
  };
  // A hook that is added while the `after` hooks run goes to the end of their list.
  const declaration = suite ?? new AsyncResource('leakhound');
  after(() => declaration.runInAsyncScope(() => after(end)));
}

/** Fails each test in this file or `describe` that leaves a tracked instance or an open resource behind. */
export function detectLeaks(options: DetectOptions = {}): void {
  checkDetectOptions(options);
  watchSuite(options);
  watchTests(options);
}
