import { groupBy } from '../../../portable/group-by.js';
import { intercept } from '../../../runtime/resources/intercept.js';
import { sharedInRealm } from '../../../tracker/tracker.js';
import { begin, configure, declare, finish, hooksOf, NO_TIMEOUT } from '../../detector.js';
import type { DetectOptions } from '../../options.js';
import { loadOutside } from '../../run/outside.js';
import { type LeakhoundWatch, watches } from '../../watches.js';
import { delayPasses } from './events.js';

// The parts of Mocha that are used here, so that its types need not be installed.
type HookFunction = (this: HookContext) => unknown;

interface Suite {
  title: string;
  parent?: Suite;
  file?: string;
  suites: Suite[];
  tests: Test[];
  hasOnly?(): boolean;
  beforeEach(title: string, fn: HookFunction): unknown;
  afterEach(title: string, fn: HookFunction): unknown;
  afterAll(title: string, fn: HookFunction): unknown;
  getHooks(type: 'beforeAll' | 'beforeEach'): { state?: string }[];
}

interface Test {
  title: string;
  parent: Suite;
  file?: string;
  state?: string;
  run(done: unknown): unknown;
}

export interface HookContext {
  /** The running hook. Passing an error to `error` fails the test and, unlike a throw, lets the suite continue. */
  test: { parent: Suite; error(error: unknown): void };
  currentTest: Test;
  timeout(ms: number): unknown;
}

const titlesOf = ({ parent, title }: Suite): string[] => (parent ? [...titlesOf(parent), title] : []);
const hooksOfSuite = ({ title }: Suite) => hooksOf(title || 'the root suite');

function declaredIn(suite: Suite): { file?: string; name: [string[], string] }[] {
  const suites = titlesOf(suite);
  return [
    { file: suite.file, name: [suites, hooksOfSuite(suite)] },
    ...suite.tests.map(({ file, title }) => ({ file, name: [suites, title] as [string[], string] })),
    ...suite.suites.flatMap(declaredIn),
  ];
}

/** The root suite's `file` is whichever file was loaded last, so it is not used. */
const fileOf = (suite: Suite) => (suite.parent ? suite.file : undefined);

const unwatchedLimits = new WeakSet<object>();

/** Hides the timer that Mocha sets for each test and hook (up to four per test) by patching their base class. */
function skipTimeLimits(hook: object): void {
  const runnable = Object.getPrototypeOf(Object.getPrototypeOf(hook));
  if (unwatchedLimits.has(runnable) || typeof runnable.resetTimeout !== 'function') return;
  unwatchedLimits.add(runnable);
  intercept(runnable, 'resetTimeout', (reset, self, args) => watches.unwatched(() => Reflect.apply(reset, self, args)));
}

class LeakhoundMochaSuites {
  readonly #options = new WeakMap<Suite, DetectOptions[]>();
  readonly #suiteWatches = new WeakMap<Suite, LeakhoundWatch>();
  readonly #roots = new WeakSet<Suite>();
  #running: { test: Test; watch: LeakhoundWatch } | undefined;

  constructor() {
    delayPasses((test) => this.#running?.test === test);
  }

  /** A `before` hook calls this, when all the user's hooks are declared and ours can be put around them. */
  add(suite: Suite, options: DetectOptions): void {
    this.#hookTests(suite);
    this.#options.set(suite, [...(this.#options.get(suite) ?? []), options]);
    const known = this.#suiteWatches.get(suite);
    if (known) return void configure(known, options);
    const watch = this.#optionsOf(suite).reduce(
      configure,
      begin('suite', hooksOfSuite(suite), { file: fileOf(suite), suites: titlesOf(suite) }),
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
    loadOutside<typeof import('../../run/runner-maps.js')>('testing/run/runner-maps.js').forgetMaps();
    // `.only` has already removed the other tests, and pruning must not mistake them for deleted tests.
    if (!suite.hasOnly?.()) {
      for (const [file, all] of groupBy(declaredIn(suite), (one) => one.file))
        declare(file, () => all.map(({ name }) => name));
    }
    const suites = this;
    suite.beforeEach('leakhound', function () {
      suites.#begin(this.currentTest);
    });
    const hooks = suite.getHooks('beforeEach');
    hooks.unshift(...hooks.splice(-1));
    skipTimeLimits(hooks[0]);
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
    const watch = options.reduce(
      configure,
      begin('test', test.title, { file: test.file, suites: titlesOf(test.parent) }),
    );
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
