import { sharedInRealm } from '../../../tracker/tracker.js';
import { configure, finish, NO_TIMEOUT } from '../../detector.js';
import type { DetectOptions } from '../../options.js';
import { type LeakhoundWatch, watches } from '../../watches.js';
import { delayPasses } from './events.js';

// The parts of Mocha that are used here, so that its types need not be installed.
type HookFunction = (this: HookContext) => unknown;

interface Suite {
  title: string;
  parent?: Suite;
  beforeEach(title: string, fn: HookFunction): unknown;
  afterEach(title: string, fn: HookFunction): unknown;
  afterAll(title: string, fn: HookFunction): unknown;
  getHooks(type: 'beforeAll' | 'beforeEach'): { state?: string }[];
}

interface Test {
  title: string;
  parent: Suite;
  state?: string;
  run(done: unknown): unknown;
}

export interface HookContext {
  /** The running hook. An error given to `error` fails the test and, unlike a throw, lets the suite go on. */
  test: { parent: Suite; error(error: unknown): void };
  currentTest: Test;
  timeout(ms: number): unknown;
}

class LeakhoundMochaSuites {
  readonly #options = new WeakMap<Suite, DetectOptions[]>();
  readonly #suiteWatches = new WeakMap<Suite, LeakhoundWatch>();
  readonly #roots = new WeakSet<Suite>();
  #running: { test: Test; watch: LeakhoundWatch } | undefined;

  constructor() {
    delayPasses((test) => this.#running?.test === test);
  }

  /** Called from a `before` hook, when all the user's hooks are declared and ours can be put around them. */
  add(suite: Suite, options: DetectOptions): void {
    this.#hookTests(suite);
    this.#options.set(suite, [...(this.#options.get(suite) ?? []), options]);
    const known = this.#suiteWatches.get(suite);
    if (known) return void configure(known, options);
    const watch = this.#optionsOf(suite).reduce(
      configure,
      watches.open('suite', `the hooks of ${suite.title || 'the root suite'}`),
    );
    this.#suiteWatches.set(suite, watch);
    suite.afterAll('leakhound', function () {
      this.timeout(NO_TIMEOUT);
      return finish(
        watch,
        suite.getHooks('beforeAll').some(({ state }) => state === 'failed'),
      );
    });
  }

  #optionsOf(suite: Suite | undefined): DetectOptions[] {
    return suite ? [...this.#optionsOf(suite.parent), ...(this.#options.get(suite) ?? [])] : [];
  }

  #hookTests(suite: Suite): void {
    if (suite.parent) this.#hookTests(suite.parent);
    if (suite.parent || this.#roots.has(suite)) return;
    this.#roots.add(suite);
    const suites = this;
    suite.beforeEach('leakhound', function () {
      suites.#begin(this.currentTest);
    });
    const hooks = suite.getHooks('beforeEach');
    hooks.unshift(...hooks.splice(-1));
    suite.afterEach('leakhound', function () {
      this.timeout(NO_TIMEOUT);
      const hook = this.test;
      return suites.#end().catch((error) => hook.error(error));
    });
  }

  #begin(test: Test): void {
    if (this.#running) watches.close(this.#running.watch);
    this.#running = undefined;
    const options = this.#optionsOf(test.parent);
    if (options.length === 0) return;
    const watch = options.reduce(configure, watches.open('test', test.title));
    this.#running = { test, watch };
    test.run = (done) => {
      Reflect.deleteProperty(test, 'run');
      watch.inHooks = () => false;
      return test.run(done);
    };
  }

  async #end(): Promise<void> {
    try {
      if (this.#running) await finish(this.#running.watch, this.#running.test.state !== 'passed');
    } finally {
      this.#running = undefined;
    }
  }
}

/** A `before` hook that turns the checks on for its suite. */
export function hookFor(options: DetectOptions): HookFunction {
  return function leakhound() {
    sharedInRealm('mocha.1', () => new LeakhoundMochaSuites()).add(this.test.parent, options);
  };
}
