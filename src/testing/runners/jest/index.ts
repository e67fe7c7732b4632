import { sharedInRealm } from '../../../tracker/tracker.js';
import { begin, checkDetectOptions, configure, declare, finish, hooksOf } from '../../detector.js';
import { type LeakMatchers, matchers } from '../../matchers.js';
import { LeakhoundMockProbe } from '../../mock-probe.js';
import type { DetectOptions } from '../../options.js';
import { loadOutside } from '../../run/outside.js';
import { sayUntracked } from '../../run/track-by-name.js';
import { type LeakhoundWatch, watches } from '../../watches.js';
import {
  type Block,
  blocksIn,
  CHECK_TIMEOUT_MS,
  circusState,
  surround,
  type Test,
  testsIn,
  titlesOf,
} from './circus.js';
import { globals, testFile } from './globals.js';

export { allowLeaks } from '../../detector.js';
export type { LeakMatchers } from '../../matchers.js';
export type { DetectOptions } from '../../options.js';

declare global {
  namespace jest {
    interface Matchers<R> extends LeakMatchers {}
  }
}

/** The name is in a constant because the build would turn a literal `require` into one that bypasses Jest. */
const ANY_MODULE = 'node:path';

globals.expect?.extend(matchers);

const hooksOfBlock = (block: Block) => hooksOf(block.parent ? block.name : 'this file');

class LeakhoundJestFile {
  readonly #state = circusState();
  readonly #file = testFile();
  readonly #options = new Map<Block, DetectOptions[]>();
  readonly #mocks = new LeakhoundMockProbe(globals.jest);
  readonly #concurrent = new Map<Test, LeakhoundWatch>();
  #watch: LeakhoundWatch | undefined;

  constructor() {
    const maps = loadOutside<typeof import('../../run/runner-maps.js')>('testing/run/runner-maps.js');
    maps.forgetMaps();
    if (typeof require === 'function') maps.findJestMaps(() => require(ANY_MODULE));
    sayUntracked('under Jest');
    const first = { beforeAll: () => this.#beginFile(), beforeEach: () => this.#beginTest() };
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
      watch = this.#open('suite', hooksOfBlock(block), block);
    };
    // A beforeAll that throws fails every test, and an afterAll that throws fails the file.
    const hookFailed = () =>
      this.#state.unhandledErrors.length > 0 || testsIn(block).every((test) => test.errors.length > 0);
    const last = { afterAll: async () => watch && finish(watch, hookFailed()) };
    surround(block, { beforeAll, afterAll: () => this.#endConcurrent() }, last, CHECK_TIMEOUT_MS);
  }

  #open(kind: 'suite' | 'test', name: string, block: Block, concurrent = false): LeakhoundWatch | undefined {
    const options = this.#optionsOf(block);
    if (options.length === 0) return undefined;
    return options.reduce(configure, begin(kind, name, { file: this.#file, suites: titlesOf(block) }, concurrent));
  }

  #optionsOf(block: Block | undefined): DetectOptions[] {
    return block ? [...this.#optionsOf(block.parent), ...(this.#options.get(block) ?? [])] : [];
  }

  #beginFile(): void {
    const root = this.#state.rootDescribeBlock;
    declare(this.#file, () => [
      ...testsIn(root).map((test): [string[], string] => [titlesOf(test.parent), test.name]),
      ...blocksIn(root).map((block): [string[], string] => [titlesOf(block), hooksOfBlock(block)]),
    ]);
    this.#wrapTests();
  }

  /** A Proxy keeps the function's length and kind, from which Jest detects a `done` callback or a generator. */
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

  /** Checks concurrent tests later: they have no afterEach, and a check inside one would count against its timeout. */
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
