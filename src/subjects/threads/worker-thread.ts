import fs from 'node:fs';
import path from 'node:path';
import type { HeapInfo, HeapSpaceInfo } from 'node:v8';
import type { Inventory } from '../../analysis/inventory/inventory.js';
import { within } from '../../lifecycle/time-limit.js';
import type { Vitals } from '../../measure/subject.js';
import { InputError } from '../../portable/errors.js';
import { formatDuration } from '../../portable/quantities.js';
import { writeError, writeExcerpt } from '../../runtime/capture.js';
import { now, sleep } from '../../runtime/event-loop.js';
import type { LabCall } from '../../runtime/experiments/lab.js';
import type { Post } from '../../runtime/inspector.js';
import { packageRoot } from '../../runtime/own-files.js';
import type { ScriptInfo } from '../../runtime/scripts.js';
import { type Glance, toGlance } from '../program/glance.js';
import type { LiveProcess } from '../program/protocol.js';
import type { Evaluation, Threads } from './worker-sessions.js';

/** What a thread shares with the process that it is in. */
export interface Host extends Threads, Pick<LiveProcess, 'freezeCompiler'> {
  /** Only a process that we started has a lab, because it runs on this machine and may load our code. */
  lab?: LabCall;
}

/** A thread answers at once, unless it is inside native code. */
const ANSWER_MS = { usual: 20_000, snapshot: 600_000 };
const SETTLE_MS = 10;
/** A thread has started once it has compiled no further script for `stillMs`. */
const LOADING = { stillMs: 50, mostMs: 5000 };
const AGENT = JSON.stringify(path.join(packageRoot, 'dist/cjs/src/agents/thread-agent.js'));
const GLANCE = `[require('v8').getHeapStatistics(), require('v8').getHeapSpaceStatistics(), process.cpuUsage()]`;
/** Takes a snapshot synchronously. The inspector's own command would wait for the thread's event loop. */
const SNAPSHOT_TEXT = `(() => {
  const stream = require('v8').getHeapSnapshot();
  const chunks = [];
  for (let chunk; (chunk = stream.read()); ) chunks.push(chunk);
  return Buffer.concat(chunks).toString();
})()`;

/** One worker thread, measured through its inspector. */
export class WorkerThread implements LiveProcess {
  readonly lab: LabCall | undefined;
  readonly freezeCompiler: LiveProcess['freezeCompiler'];

  constructor(
    private readonly host: Host,
    private readonly id: string,
  ) {
    this.freezeCompiler = host.freezeCompiler;
    this.lab = host.lab && this.#lab;
  }

  readonly #lab: LabCall = async (method, ...args) => {
    // The debugger is enabled so that we hear of the lab's pauses and can resume the thread.
    if (/^(catchWrites|prepareSeal|rollBack)$/.test(method) || (method === 'watchWrites' && args[0]))
      await Promise.all([this.post('Debugger.enable'), this.post('Debugger.setSkipAllPauses', { skip: false })]);
    const call = `require(${AGENT}).callLab(${JSON.stringify(method)}, ${JSON.stringify(args)})`;
    const answer = await this.#evaluate<never>(call);
    const isOver =
      method === 'rollBack' ? args[0] === true : /^end(Writes)?$/.test(method) && !(await this.#lab('sealState'));
    if (isOver) await this.post('Debugger.disable');
    return answer;
  };

  readonly post: Post = (method, params) => this.#post(method, params, ANSWER_MS.usual);

  /** Resolves when the thread has loaded `script` and its imports. Until then it would look flat and have no timers. */
  async loaded(script: string): Promise<void> {
    const name = path.basename(script);
    for (let count = 0, end = now() + LOADING.mostMs; now() < end; await sleep(LOADING.stillMs)) {
      const scripts = await this.scripts();
      if (scripts.length === count && scripts.some(({ url }) => url.endsWith(name))) return;
      count = scripts.length;
    }
  }

  /** Collects by taking a sampling profile, because `collectGarbage` would wait for the thread's event loop. */
  async vitals(): Promise<Vitals> {
    await this.post('HeapProfiler.getSamplingProfile').catch(async () => {
      await this.post('HeapProfiler.startSampling', { samplingInterval: 1e9 });
      await this.post('HeapProfiler.stopSampling');
    });
    const [heap] = await this.#evaluate<[HeapInfo]>(GLANCE);
    return {
      heapBytes: heap.used_heap_size,
      externalBytes: heap.external_memory,
      heapLimitBytes: heap.heap_size_limit,
      resources: {},
    };
  }

  async glance(): Promise<Glance> {
    return toGlance(...(await this.#evaluate<[HeapInfo, HeapSpaceInfo[], NodeJS.CpuUsage]>(GLANCE)));
  }

  /** Gives finalizers time to run, which they do only if the thread's event loop turns. */
  async settle(): Promise<void> {
    await this.vitals();
    await sleep(SETTLE_MS);
  }

  async capture(file: string, isExcerpt = false): Promise<Inventory | undefined> {
    if (isExcerpt) return void writeExcerpt(file, (await this.#lab('takeExcerpt', [])).text);
    // Node 20 is far slower at a snapshot until a debugger has indexed the scripts.
    await this.scripts();
    // Load the lab first: if it were loaded between two snapshots, its modules would look like growth.
    await this.lab?.('errors');
    await this.post('Runtime.discardConsoleEntries');
    const text = this.lab ? '' : await this.#evaluate<string>(SNAPSHOT_TEXT, ANSWER_MS.snapshot);
    try {
      fs.writeFileSync(file, text, { mode: 0o600 });
    } catch (cause) {
      throw writeError(path.dirname(file), cause);
    }
    if (this.lab) await this.#evaluate(`require('v8').writeHeapSnapshot(${JSON.stringify(file)})`, ANSWER_MS.snapshot);
    return undefined;
  }

  scripts(): Promise<ScriptInfo[]> {
    return this.host.scriptsOfThread(this.id);
  }

  async #post<Reply>(method: string, params: object | undefined, limitMs: number): Promise<Reply> {
    const reply = this.host.postToThread(this.id, method, params);
    if (await within(limitMs, reply)) return reply as Promise<Reply>;
    throw new InputError('NO_ANSWER', `It did not answer for ${formatDuration(limitMs)}.`);
  }

  async #evaluate<Value>(expression: string, limitMs = ANSWER_MS.usual): Promise<Value> {
    const params = { expression, returnByValue: true, includeCommandLineAPI: true, silent: true };
    const { result, exceptionDetails } = await this.#post<Evaluation<Value>>('Runtime.evaluate', params, limitMs);
    if (exceptionDetails) throw new InputError('THREAD_FAILED', result.description?.split('\n')[0] ?? 'It threw.');
    return result.value;
  }
}
