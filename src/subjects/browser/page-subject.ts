import type { Inventory, ResourceTally } from '../../analysis/inventory/inventory.js';
import { framesOf } from '../../analysis/page/registrations.js';
import { within } from '../../lifecycle/time-limit.js';
import type { BatchLimits, Subject, Vitals } from '../../measure/subject.js';
import { formatDuration } from '../../portable/quantities.js';
import { receiveSnapshot } from '../../runtime/capture.js';
import { now, sleep } from '../../runtime/event-loop.js';
import type { Post } from '../../runtime/inspector.js';
import type { ScriptInfo } from '../../runtime/scripts.js';
import type { PendingTally } from './agent-calls.js';
import { pageScripts } from './page-scripts.js';
import type { PageSession } from './page-session.js';

/** A collection follows each batch, and takes a quarter of an iteration. */
const LEAST_BATCH_MS = 1000;
/** A page that is hidden draws no frames. */
const FRAME_MS = 200;
const NEXT_FRAME = 'new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))';

interface HeapUsage {
  usedSize: number;
  embedderHeapUsedSize?: number;
  backingStorageSize?: number;
}

/** A page that is driven by a function in this process. */
export class PageSubject implements Subject {
  /** How many iterations have ended. */
  iteration = 0;
  readonly post: Post;
  #isRunning = false;
  #stopped = false;

  constructor(
    private readonly session: PageSession,
    private readonly iterate: (i: number) => unknown,
  ) {
    this.post = session.post;
    session.when = () => {
      if (this.#isRunning) return `in iteration ${this.iteration}`;
      return this.iteration > 0 ? `after iteration ${this.iteration - 1}` : 'before the first iteration';
    };
    session.forbidReloads();
  }

  /** Ends the batch under way after its current iteration, and runs no more. */
  stop(): void {
    this.#stopped = true;
  }

  async advance(iterations: number, { maxMs }: BatchLimits): Promise<number> {
    const [first, deadline] = [this.iteration, now() + Math.max(maxMs, LEAST_BATCH_MS)];
    this.#isRunning = true;
    while (this.iteration - first < iterations && !this.#stopped && now() < deadline) {
      await this.session.unlessGone(() => this.iterate(this.iteration));
      this.iteration++;
    }
    this.#isRunning = false;
    return this.iteration - first;
  }

  async vitals(): Promise<Vitals> {
    const { call, post } = this.session;
    const [pending, heapLimitBytes] = await Promise.all([call('pending'), call('heapLimitBytes')]);
    // While a debugger is attached, the console keeps all that was logged.
    await post('Runtime.discardConsoleEntries');
    await post('HeapProfiler.collectGarbage');
    const {
      usedSize,
      embedderHeapUsedSize = 0,
      backingStorageSize = 0,
    } = await post<HeapUsage>('Runtime.getHeapUsage');
    const resources: Vitals['resources'] = {};
    for (const { type, count } of pending) resources[type] = (resources[type] ?? 0) + count;
    return { heapBytes: usedSize, externalBytes: embedderHeapUsedSize + backingStorageSize, heapLimitBytes, resources };
  }

  async settle(): Promise<void> {
    await sleep(await this.session.call('busyMs'));
    await within(FRAME_MS, this.post('Runtime.evaluate', { expression: NEXT_FRAME, awaitPromise: true }));
  }

  async capture(file: string): Promise<Inventory> {
    const pending = await this.session.call('pending');
    await receiveSnapshot(file, this.post, this.session.on);
    return { instances: [], resources: pending.map(toResource), wasm: [], navigations: this.session.navigations };
  }

  scripts(): Promise<ScriptInfo[]> {
    return pageScripts(this.session);
  }
}

function toResource({ type, count, delayMs, bytes, ...tally }: PendingTally, serial: number): ResourceTally {
  const stack = framesOf(tally.stack);
  const description = {
    timeout: `setTimeout (${formatDuration(delayMs ?? 0)})`,
    interval: `setInterval (${formatDuration(delayMs ?? 0)})`,
    'animation frame': 'requestAnimationFrame',
    'object URL': 'URL.createObjectURL',
  }[type];
  return { key: tally.key, type, count, serial, description, stack, refed: true, delayMs, bytes };
}
