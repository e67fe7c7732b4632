import { EventEmitter } from 'node:events';
import { InputError } from '../../portable/errors.js';
import { sleep } from '../../runtime/event-loop.js';
import { OWN_THREAD } from '../../runtime/experiments/watchdog.js';
import type { Message, Post } from '../../runtime/inspector.js';
import { isOwnFile } from '../../runtime/own-files.js';
import { listScripts, type On, type ScriptInfo } from '../../runtime/scripts.js';

export interface ThreadInfo {
  id: string;
  /** A path or a `file:` URL. Empty for a worker that was given its code as text. */
  script: string;
}

/** The worker threads of a process. */
export interface Threads {
  listThreads(): Promise<ThreadInfo[]>;
  postToThread(id: string, method: string, params?: object): Promise<unknown>;
  scriptsOfThread(id: string): Promise<ScriptInfo[]>;
}

interface Session extends ThreadInfo {
  events: EventEmitter;
  pending: Map<number, { resolve(reply: unknown): void; reject(error: Error): void }>;
}

const RESUME_EVERY_MS = 10;
const ended = (): InputError => new InputError('THREAD_ENDED', 'The thread has ended.');

/** A thread that has a session from outside waits for it to end a pause, and forgets what it is told before it waits. */
export function resumeEachPause(post: (method: string) => Promise<unknown>, on: On): void {
  let resumes = 0;
  const resume = async (): Promise<void> => {
    for (const before = resumes; resumes === before; )
      await Promise.all([post('Debugger.resume'), sleep(RESUME_EVERY_MS)]);
  };
  on('Debugger.resumed', () => resumes++);
  on('Debugger.paused', () => resume().catch(() => {}));
}

/**
 * Talks to worker threads through the inspector of the main one. That interrupts a worker, so it answers even while it
 * waits in `Atomics.wait`, as the workers of a pool do.
 */
export class LeakhoundWorkerSessions implements Threads {
  readonly #sessions = new Map<string, Session>();
  #enabled: Promise<unknown> | undefined;
  #lastId = 0;

  constructor(
    private readonly post: Post,
    private readonly on: On,
  ) {}

  async listThreads(): Promise<ThreadInfo[]> {
    this.#enabled ??= this.#enable();
    await this.#enabled;
    return Array.from(this.#sessions.values(), ({ id, script }) => ({ id, script }));
  }

  postToThread(sessionId: string, method: string, params: object = {}): Promise<unknown> {
    const session = this.#sessions.get(sessionId);
    if (!session) return Promise.reject(ended());
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      session.pending.set(id, { resolve, reject });
      this.post('NodeWorker.sendMessageToWorker', { sessionId, message: JSON.stringify({ id, method, params }) }).catch(
        reject,
      );
    });
  }

  scriptsOfThread(id: string): Promise<ScriptInfo[]> {
    const events = this.#sessions.get(id)?.events;
    const post = ((method, params) => this.postToThread(id, method, params)) as Post;
    return listScripts(post, (event, listener) => {
      events?.on(event, listener);
      return () => events?.off(event, listener);
    });
  }

  #enable(): Promise<unknown> {
    this.on('NodeWorker.attachedToWorker', (params) => {
      const { sessionId: id, workerInfo } = params as { sessionId: string; workerInfo: { title: string; url: string } };
      const { title, url: script } = workerInfo;
      // Node runs module loaders, such as the one for TypeScript, on a thread of its own.
      if (title.endsWith(OWN_THREAD) || script.startsWith('node:') || isOwnFile(script)) return;
      const events = new EventEmitter();
      resumeEachPause(
        (method) => this.postToThread(id, method),
        (event, listener) => events.on(event, listener),
      );
      this.#sessions.set(id, { id, script, events, pending: new Map() });
    });
    this.on('NodeWorker.detachedFromWorker', (params) => {
      const { sessionId } = params as { sessionId: string };
      for (const { reject } of this.#sessions.get(sessionId)?.pending.values() ?? []) reject(ended());
      this.#sessions.delete(sessionId);
    });
    this.on('NodeWorker.receivedMessageFromWorker', (params) => {
      const { sessionId, message } = params as { sessionId: string; message: string };
      const session = this.#sessions.get(sessionId);
      if (session) receive(session, JSON.parse(message) as Message);
    });
    return this.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
  }
}

function receive({ events, pending }: Session, { id, method, params, result, error }: Message): void {
  if (id === undefined) {
    if (method?.includes('.')) events.emit(method, params);
    return;
  }
  const call = pending.get(id);
  pending.delete(id);
  if (error) call?.reject(new InputError('INSPECTOR_REFUSED', `The inspector refused a command: ${error.message}`));
  else call?.resolve(result);
}
