import { AsyncResource, executionAsyncResource } from 'node:async_hooks';
import { after, afterEach, before, beforeEach, type TestContext } from 'node:test';
import type { ResourceLeak } from '../../../analysis/inventory/resource-leaks.js';
import { sharedInRealm } from '../../../tracker/tracker.js';
import { begin, checkDetectOptions, configure, finish, hooksOf } from '../../detector.js';
import { LeakError } from '../../leak-error.js';
import type { DetectOptions } from '../../options.js';
import { thisHost } from '../../run/this-host.js';
import { type LeakhoundWatch, type Place, watches } from '../../watches.js';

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
  /** The watch of each test, by test context. */
  readonly watched = new WeakMap<object, LeakhoundWatch>();
  /** The options of each suite. The file's own options are stored under `this`. */
  readonly suiteOptions = new WeakMap<object, DetectOptions[]>();
  /** The watch for the hooks at the top level of the file. */
  fileWatch: LeakhoundWatch | undefined;
  #bound = false;

  /** Lists the options that apply to a suite, outermost first. */
  optionsOf(suite: Runnable | null | undefined): DetectOptions[] {
    return [...(suite ? this.optionsOf(suite.parent) : []), ...(this.suiteOptions.get(suite ?? this) ?? [])];
  }

  /**
   * node:test calls each test and hook in the async context in which it was declared, so a hook cannot set its test's
   * context. Tests and hooks are AsyncResources of one class, so this patches that class to enter the test's watch.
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

/** Before Node 22.6 a context does not know its file, but each file has a process of its own. */
function placeOf({ name, fullName = name, filePath }: { name: string; fullName?: string; filePath?: string }): Place {
  const suites = fullName.slice(0, Math.max(0, fullName.length - name.length - ' > '.length));
  return { file: filePath ?? process.argv[1], suites: suites ? suites.split(' > ') : [] };
}

/** Prints at once a leak that may hang the run, because the `spec` reporter shows errors only when the run ends. */
async function finishAloud(watch: LeakhoundWatch, failed: boolean): Promise<void> {
  try {
    await finish(watch, failed);
  } catch (error) {
    const leaks: ResourceLeak[] = error instanceof LeakError ? error.result.leaks : [];
    const mayHang = leaks.some(({ resourceType: type, unref }) => type && type !== 'descriptor' && !unref);
    if (mayHang) thisHost().say((error as LeakError).message);
    throw error;
  }
}

function watchTests(options: DetectOptions): void {
  const begun = new WeakSet<object>();
  beforeEach((context) => {
    const outer = tests.watched.get(context);
    const watch = configure(outer ?? begin('test', context.name, placeOf(context)), options);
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
    // A hook that is added this late runs after every afterEach and after the test's own `t.after` hooks.
    context.after(() => {
      // The runner would reset the mocks next in any case.
      context.mock.reset();
      return finishAloud(watch, context.passed === false);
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
    // On Node 20, asking the root for its full name throws.
    const { file, suites } = placeOf(suite ? context : { name: '' });
    const place = { file, suites: suite ? [...suites, context.name] : [] };
    watch = begin('suite', hooksOf(suite ? context.name : 'this file'), place);
    if (suite) return;
    // At the top of a file, `before` hooks run at once, while modules that are not to blame are still loading.
    watch.running = false;
    tests.fileWatch = watch;
  });
  const end = async () => {
    const failed = suite?.hooks?.before.some((hook) => hook.error) ?? false;
    if (watch) await finishAloud(tests.optionsOf(suite).reduce(configure, watch), failed);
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
