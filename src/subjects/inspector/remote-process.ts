import path from 'node:path';
import type { Inventory, ResourceTally } from '../../analysis/inventory/inventory.js';
import { Interrupted } from '../../measure/pacer.js';
import type { Vitals } from '../../measure/subject.js';
import { InputError } from '../../portable/errors.js';
import { groupBy } from '../../portable/group-by.js';
import { formatDuration } from '../../portable/quantities.js';
import { receiveSnapshot, writeExcerpt } from '../../runtime/capture.js';
import { sleep } from '../../runtime/event-loop.js';
import type { LabCall } from '../../runtime/experiments/lab.js';
import type { Post } from '../../runtime/inspector.js';
import { roomLeft } from '../../runtime/memory/available-memory.js';
import { oldSpaceLimit } from '../../runtime/memory/old-space.js';
import { listScripts, type ScriptInfo } from '../../runtime/scripts.js';
import { AnswerTimeout } from '../program/answer-timeout.js';
import { type Glance, toGlance } from '../program/glance.js';
import type { LiveProcess } from '../program/protocol.js';
import { type Evaluation, LeakhoundWorkerSessions } from '../threads/worker-sessions.js';
import type { InspectorConnection } from './connection.js';
import { GuestLab } from './guest-lab.js';

export interface RemoteFacts {
  pid: number;
  /** The main script, relative to the process's working directory. */
  script: string;
  heapBytes: number;
}

// The inspector provides `require` only while an expression runs, so these leave nothing behind in the process.
const FACTS = `({
  pid: process.pid,
  script: process.argv[1] ? require('path').relative('.', process.argv[1]) : 'node',
  heapBytes: process.memoryUsage().heapUsed,
})`;
const STATISTICS = "require('v8').getHeapStatistics()";
const FLAGS = `[process.env.NODE_OPTIONS, ...process.execArgv].join(' ')`;
const GLANCE = `[${STATISTICS}, require('v8').getHeapSpaceStatistics(), process.cpuUsage()]`;
/** Lists open files, which works only on Linux. Sockets and pipes are left out, as they have objects in the heap. */
const OPEN_FILES = `(() => {
  const fs = require('fs');
  const read = (how, file, otherwise) => { try { return fs[how](file); } catch { return otherwise; } };
  const links = read('readdirSync', '/proc/self/fd', []).map((fd) => read('readlinkSync', '/proc/self/fd/' + fd, ''));
  return links.filter((link) => link.startsWith('/') && !link.startsWith('/dev/'));
})()`;

const ROOM = `(() => {
  const heap = ${STATISTICS};
  const read = (file) => require('fs').readFileSync(file, 'utf8');
  const os = require('os');
  return {
    availableBytes: (${roomLeft})(read, process.platform === 'darwin' ? os.totalmem() / 2 : os.freemem()),
    nativeBytes: process.memoryUsage.rss() - heap.total_physical_size - heap.external_memory,
  };
})()`;

/** The time allowed for the connections of the last batch to close, and for finalizers to run. */
const SETTLE_MS = 50;

export class RemoteProcess implements LiveProcess {
  readonly threads: LeakhoundWorkerSessions;
  readonly lab: LabCall | undefined;
  readonly #guest: GuestLab | undefined;
  readonly #timeout: AnswerTimeout;

  /** After `signal` has aborted, the calls that would pause the process reject with `Interrupted`. */
  constructor(
    private readonly connection: InspectorConnection,
    timeoutMs: number,
    private readonly signal: AbortSignal,
    watchesWrites = false,
  ) {
    this.#timeout = new AnswerTimeout(timeoutMs, signal);
    this.threads = new LeakhoundWorkerSessions(this.post, connection.on);
    this.#guest = watchesWrites ? new GuestLab(this.post, connection.on) : undefined;
    this.lab = this.#guest && this.#lab;
  }

  readonly #lab: LabCall = async (method, ...args) => {
    if (method !== 'countResources') return this.#guest?.call(method, ...args) as never;
    const open = tallyFiles(await this.#evaluate<string[]>(OPEN_FILES));
    return Object.fromEntries(open.map(({ key, count }) => [key, count])) as never;
  };

  /** Removes the code that was put into the process to watch its writes. */
  async leave(): Promise<void> {
    await this.#guest?.leave();
  }

  readonly post: Post = <Reply>(method: string, params?: object) =>
    this.#timeout.wait(
      this.connection.post<Reply>(method, params),
      () => method === 'HeapProfiler.takeHeapSnapshot',
      (ms) => `The process did not answer for ${formatDuration(ms)}. If it is just busy, raise --timeout.`,
    );

  async #evaluate<Value>(expression: string): Promise<Value> {
    const params = { expression, returnByValue: true, includeCommandLineAPI: true, silent: true };
    const { result, exceptionDetails } = await this.post<Evaluation<Value>>('Runtime.evaluate', params);
    if (!exceptionDetails) return result.value;
    const why = result.description?.split('\n')[0];
    throw new InputError(
      'NOT_NODE',
      `This is not a running Node process (${why}). One started with --inspect-brk must be resumed first.`,
    );
  }

  facts(): Promise<RemoteFacts> {
    return this.#evaluate(FACTS);
  }

  async vitals(): Promise<Vitals> {
    if (this.signal.aborted) throw new Interrupted();
    await this.post('HeapProfiler.collectGarbage');
    const statistics = await this.#evaluate<Record<string, number>>(STATISTICS);
    return {
      heapBytes: statistics.used_heap_size,
      externalBytes: statistics.external_memory,
      heapLimitBytes: oldSpaceLimit(statistics.heap_size_limit, await this.#evaluate<string>(FLAGS)),
      resources: { descriptor: (await this.#evaluate<string[]>(OPEN_FILES)).length },
      ...(await this.#room()),
    };
  }

  async glance(): Promise<Glance> {
    if (this.signal.aborted) throw new Interrupted();
    const { nativeBytes } = await this.#room();
    return { ...toGlance(...(await this.#evaluate<Parameters<typeof toGlance>>(GLANCE))), nativeBytes };
  }

  /** Omits `nativeBytes` when there are worker threads, because their heaps would be counted in it. */
  async #room(): Promise<Pick<Vitals, 'availableBytes' | 'nativeBytes'>> {
    const room = await this.#evaluate<Pick<Vitals, 'availableBytes' | 'nativeBytes'>>(ROOM);
    return (await this.threads.listThreads()).length > 0 ? { availableBytes: room.availableBytes } : room;
  }

  async settle(): Promise<void> {
    await sleep(SETTLE_MS);
  }

  async capture(file: string, isExcerpt = false): Promise<Inventory> {
    if (this.signal.aborted) throw new Interrupted();
    const files = await this.#evaluate<string[]>(OPEN_FILES);
    if (isExcerpt) writeExcerpt(file, (await this.#lab('takeExcerpt', [])).text);
    else await receiveSnapshot(file, this.post, this.connection.on);
    return { instances: [], resources: tallyFiles(files), wasm: [] };
  }

  scripts(): Promise<ScriptInfo[]> {
    return listScripts(this.post, this.connection.on);
  }
}

/** Groups open files by folder. There are no stack traces, so one folder is assumed to have one opener. */
function tallyFiles(files: string[]): ResourceTally[] {
  return Array.from(groupBy(files, path.posix.dirname), ([folder, group], serial) => ({
    key: `descriptor ${folder}`,
    count: group.length,
    serial,
    type: 'descriptor',
    description: `file descriptor → ${group.at(-1)}`,
    stack: [],
    refed: false,
  }));
}
