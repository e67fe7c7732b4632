import { sharedInRealm } from '../../../tracker/tracker.js';
import { checkDetectOptions, configure, finish } from '../../detector.js';
import { type LeakMatchers, matchers } from '../../matchers.js';
import { LeakhoundMockProbe, type Mocker } from '../../mock-probe.js';
import type { DetectOptions } from '../../options.js';
import { type LeakhoundWatch, watches } from '../../watches.js';
import { type Block, circusState, surround, type Test, testsIn } from './circus.js';

export { allowLeaks } from '../../detector.js';
export type { LeakMatchers } from '../../matchers.js';
export type { DetectOptions } from '../../options.js';

declare global {
  namespace jest {
    interface Matchers<R> extends LeakMatchers {}
  }
}

interface Expect {
  extend(matchers: object): void;
  getState(): { suppressedErrors: unknown[]; testPath?: string };
}

// Jest's own `require` answers to this name, also where its globals are turned off.
const JEST_GLOBALS = '@jest/globals';
const globals = (typeof require === 'function' ? require(JEST_GLOBALS) : globalThis) as {
  expect?: Expect;
  jest?: Mocker;
};
globals.expect?.extend(matchers);

/** Jest has no way to turn a hook's limit off. A snapshot of a 500 MB heap takes about a minute. */
const CHECK_TIMEOUT_MS = 300_000;

/** The checks of one test file. */
class LeakhoundJestFile {
  readonly #state = circusState();
  readonly #options = new Map<Block, DetectOptions[]>();
  readonly #mocks = new LeakhoundMockProbe(globals.jest);
  readonly #concurrent = new Map<Test, LeakhoundWatch>();
  #watch: LeakhoundWatch | undefined;

  constructor() {
    const first = { beforeAll: () => this.#wrapTests(), beforeEach: () => this.#beginTest() };
    surround(this.#state.rootDescribeBlock, first, { afterEach: () => this.#endTest() }, CHECK_TIMEOUT_MS);
  }

  add(options: DetectOptions): void {
    if (this.#state.hasStarted)
      throw new Error('Call detectLeaks() at the top of a file or a describe, not in a test.');
    const block = this.#state.currentDescribeBlock;
    const known = this.#options.get(block);
    this.#options.set(block, [...(known ?? []), options]);
    if (known) return;
    let watch: LeakhoundWatch | undefined;
    const beforeAll = () => {
      watch = this.#open('suite', `the hooks of ${block.parent ? block.name : 'this file'}`, block);
    };
    // A beforeAll that throws fails every test, and an afterAll that throws fails the file.
    const hookFailed = () =>
      this.#state.unhandledErrors.length > 0 || testsIn(block).every((test) => test.errors.length > 0);
    const last = { afterAll: async () => watch && finish(watch, hookFailed()) };
    surround(block, { beforeAll, afterAll: () => this.#endConcurrent() }, last, CHECK_TIMEOUT_MS);
  }

  #open(kind: 'suite' | 'test', name: string, block: Block, concurrent = false): LeakhoundWatch | undefined {
    const options = this.#optionsOf(block);
    return options.length > 0 ? options.reduce(configure, watches.open(kind, name, concurrent)) : undefined;
  }

  #optionsOf(block: Block | undefined): DetectOptions[] {
    return block ? [...this.#optionsOf(block.parent), ...(this.#options.get(block) ?? [])] : [];
  }

  /** A Proxy keeps the function's length and kind, by which Jest knows a `done` callback and a generator. */
  #wrapTests(): void {
    for (const test of testsIn(this.#state.rootDescribeBlock)) {
      if (typeof test.fn !== 'function') continue;
      test.fn = new Proxy(test.fn, {
        apply: (fn, self, args) => this.#runBody(test, () => Reflect.apply(fn, self, args)),
      });
    }
  }

  #runBody(test: Test, body: () => unknown): unknown {
    const watch = test.concurrent ? this.#open('test', test.name, test.parent, true) : this.#watch;
    if (watch) watch.inHooks = () => false;
    if (!watch?.concurrent) return body();
    const earlierTry = this.#concurrent.get(test);
    if (earlierTry) watches.close(earlierTry);
    this.#concurrent.set(test, watch);
    return watches.run(watch, body);
  }

  #beginTest(): void {
    const test = this.#state.currentlyRunningTest;
    for (const watch of this.#concurrent.values()) watch.running = false;
    this.#watch = test ? this.#open('test', test.name, test.parent) : undefined;
    this.#mocks.arm();
  }

  async #endTest(): Promise<void> {
    const [test, watch] = [this.#state.currentlyRunningTest, this.#watch];
    this.#watch = undefined;
    if (!test || !watch) return;
    this.#mocks.clearIfRoutine();
    await finish(watch, hasFailed(test) || !!globals.expect?.getState().suppressedErrors.length);
  }

  /** Concurrent tests have no afterEach, and a check inside one would count against its timeout. */
  async #endConcurrent(): Promise<void> {
    for (const watch of this.#concurrent.values()) watch.running = false;
    for (const [test, watch] of this.#concurrent) {
      this.#concurrent.delete(test);
      await finish(watch, hasFailed(test)).catch((error) => test.errors.push(error));
    }
  }
}

const hasFailed = (test: Test): boolean => test.errors.length > 0 || test.failing === true;

/** Fails each test in this file or `describe` that leaves a tracked instance or an open resource behind. */
export function detectLeaks(options: DetectOptions = {}): void {
  checkDetectOptions(options);
  sharedInRealm('jest.1', () => new LeakhoundJestFile()).add(options);
}
