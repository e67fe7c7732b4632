import fs from 'node:fs';
import type { Socket } from 'node:net';
import path from 'node:path';
import v8 from 'node:v8';
import type { Inventory } from '../../analysis/inventory/inventory.js';
import { Interrupted } from '../../measure/pacer.js';
import type { Vitals } from '../../measure/subject.js';
import { InputError } from '../../portable/errors.js';
import { formatDuration } from '../../portable/quantities.js';
import type { LabCall } from '../../runtime/experiments/lab.js';
import type { Post } from '../../runtime/inspector.js';
import type { ScriptInfo } from '../../runtime/scripts.js';
import { encode } from '../scenario/protocol.js';
import type { ThreadInfo } from '../threads/worker-sessions.js';
import { AnswerTimeout } from './answer-timeout.js';
import type { Glance } from './glance.js';
import {
  type Activity,
  type Identity,
  identityFile,
  type LastWords,
  type LiveProcess,
  lastWordsFile,
  type ProgramCalls,
  type Reply,
} from './protocol.js';

function readMessage<Message>(file: string): Message | undefined {
  try {
    return v8.deserialize(fs.readFileSync(file)) as Message;
  } catch {
    // Never written, or the process was killed as it wrote.
    return undefined;
  }
}

export const readIdentity = (folder: string, pid: number): Identity | undefined =>
  readMessage(path.join(folder, identityFile(pid)));

/** One Node process of the program, as leakhound sees it. A call to one that has ended rejects with `Interrupted`. */
export class WatchedProcess implements Omit<ProgramCalls, 'lab'>, LiveProcess {
  /** When its channel closed, on the wall clock like `identity.startedAt`. */
  endedAt: number | undefined;
  readonly #ending = new AbortController();
  readonly #calls = new Map<number, { resolve(value: never): void; reject(error: Error): void }>();
  readonly #timeout: AnswerTimeout;
  #lastId = 0;
  /** It has let a call time out and has not answered since, so further calls would only wait as long again. */
  #unanswered: InputError | undefined;

  /** `socket` is absent for a process that never got as far as connecting. */
  constructor(
    readonly identity: Identity,
    private readonly socket: Socket | undefined,
    private readonly folder: string,
    timeoutMs: number,
    stopping?: AbortSignal,
  ) {
    this.#timeout = new AnswerTimeout(timeoutMs, stopping);
    if (socket) socket.on('close', () => this.#end());
    else this.#ending.abort();
  }

  get connected(): boolean {
    return this.socket !== undefined;
  }

  get ended(): AbortSignal {
    return this.#ending.signal;
  }

  lastWords(): LastWords | undefined {
    return readMessage(path.join(this.folder, lastWordsFile(this.identity.pid)));
  }

  /** The snapshot that Node wrote, or is writing, because the heap was nearly full. */
  heapLimitSnapshot(): string | undefined {
    const { diagnosticFolder, pid, startedAt } = this.identity;
    const name = new RegExp(`^Heap\\.\\d+\\.\\d+\\.${pid}\\.0\\.\\d+\\.heapsnapshot$`);
    if (!fs.existsSync(diagnosticFolder)) return undefined;
    const files = fs.readdirSync(diagnosticFolder).filter((file) => name.test(file));
    // In a container every run has the same process id.
    return files
      .map((file) => path.join(diagnosticFolder, file))
      .findLast((file) => fs.statSync(file).mtimeMs >= startedAt);
  }

  receive(reply: Reply): void {
    const call = this.#calls.get(reply.id);
    this.#calls.delete(reply.id);
    this.#unanswered = undefined;
    if ('value' in reply) call?.resolve(reply.value as never);
    else call?.reject(new InputError('PROGRAM_FAILED', reply.failure));
  }

  vitals = (): Promise<Vitals> => this.#call('vitals');
  glance = (): Promise<Glance> => this.#call('glance');
  settle = (idle: boolean): Promise<void> => this.#call('settle', idle);
  post: Post = (method, params) => this.#call('post', method, params);
  lab: LabCall = (method, ...args) => this.#call('lab', method, ...args);
  freezeCompiler = (frozen: boolean): Promise<void> => this.#call('freezeCompiler', frozen);
  listThreads = (): Promise<ThreadInfo[]> => this.#call('listThreads');
  postToThread = (id: string, method: string, params?: object): Promise<unknown> =>
    this.#call('postToThread', id, method, params);
  scriptsOfThread = (id: string): Promise<ScriptInfo[]> => this.#call('scriptsOfThread', id);
  capture = (file: string, isExcerpt = false): Promise<Inventory> => this.#call('capture', file, isExcerpt);
  scripts = (): Promise<ScriptInfo[]> => this.#call('scripts');
  activity = (): Promise<Activity> => this.#call('activity');
  requestsServed = (): Promise<number> => this.#call('requestsServed');
  prepareCompiler = (): Promise<void> => this.#call('prepareCompiler');
  holdings = (): Promise<Inventory> => this.#call('holdings');

  #call<Value>(method: keyof ProgramCalls, ...args: unknown[]): Promise<Value> {
    if (this.ended.aborted) return Promise.reject(new Interrupted());
    if (this.#unanswered) return Promise.reject(this.#unanswered);
    const reply = new Promise<Value>((resolve, reject) => {
      this.#calls.set(++this.#lastId, { resolve, reject });
      this.socket?.write(encode({ id: this.#lastId, method, args }));
    });
    return this.#timeout
      .wait(
        reply,
        () => method === 'capture' || method === 'postToThread' || this.heapLimitSnapshot() !== undefined,
        (ms) => `The program's event loop did not turn for ${formatDuration(ms)}. If it is just busy, raise --timeout.`,
      )
      .catch((error: unknown) => {
        if (error instanceof InputError && error.code === 'NO_ANSWER') this.#unanswered = error;
        throw error;
      });
  }

  #end(): void {
    this.endedAt = Date.now();
    this.#ending.abort();
    for (const { reject } of this.#calls.values()) reject(new Interrupted());
    this.#calls.clear();
  }
}
