import fs from 'node:fs';
import type { Socket } from 'node:net';
import path from 'node:path';
import v8 from 'node:v8';
import { Interrupted } from '../../measure/pacer.js';
import { AGENT_CALLS } from '../../measure/subject.js';
import { forward, LeakhoundCaller, type Reply } from '../../portable/channel.js';
import { InputError, unlessThrown } from '../../portable/errors.js';
import { formatDuration } from '../../portable/quantities.js';
import { encode } from '../../runtime/transport/framing.js';
import { THREAD_CALLS } from '../threads/worker-sessions.js';
import { AnswerTimeout } from './answer-timeout.js';
import { type Identity, identityFile, type LastWords, lastWordsFile, type ProgramCalls } from './protocol.js';

function readMessage<Message>(file: string): Message | undefined {
  // The file may never have been written, or the process was killed while writing it.
  return unlessThrown(() => v8.deserialize(fs.readFileSync(file)) as Message);
}

export const readIdentity = (folder: string, pid: number): Identity | undefined =>
  readMessage(path.join(folder, identityFile(pid)));

/** One Node process of the program, as leakhound sees it. A call to one that has ended rejects with `Interrupted`. */
export class WatchedProcess {
  /** When its channel closed, on the wall clock like `identity.startedAt`. */
  endedAt: number | undefined;
  readonly #ending = new AbortController();
  readonly remote = forward<ProgramCalls>(
    [...AGENT_CALLS, ...THREAD_CALLS, 'activity', 'requestsServed', 'prepareCompiler', 'holdings'],
    (method, ...args) => this.#call(method, args),
  );
  readonly #caller = new LeakhoundCaller<ProgramCalls>(
    (request) => this.socket?.write(encode(request)),
    (failure) => new InputError('PROGRAM_FAILED', failure),
  );
  readonly #timeout: AnswerTimeout;
  /** Set from a timeout until the next reply. Further calls fail with it at once, rather than wait as long again. */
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
    this.#unanswered = undefined;
    this.#caller.receive(reply);
  }

  #call(method: keyof ProgramCalls, args: never): Promise<unknown> {
    if (this.ended.aborted) return Promise.reject(new Interrupted());
    if (this.#unanswered) return Promise.reject(this.#unanswered);
    return this.#timeout
      .wait(
        this.#caller.call(method, ...(args as [])),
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
    this.#caller.rejectAll(new Interrupted());
  }
}
