import { InputError } from '../../portable/errors.js';
import { sleep } from '../../runtime/event-loop.js';
import { OWN_THREAD } from '../../runtime/experiments/watchdog.js';
import type { Post } from '../../runtime/inspector.js';
import { isOwnFile } from '../../runtime/own-files.js';
import { listScripts, type On, type ScriptInfo } from '../../runtime/scripts.js';
import { LeakhoundInspectorClient } from '../../runtime/transport/inspector-client.js';

export interface ThreadInfo {
  id: string;
  /** A path or a `file:` URL. Empty for a worker that was given its code as text. */
  script: string;
}

export interface Threads {
  listThreads(): Promise<ThreadInfo[]>;
  postToThread(id: string, method: string, params?: object): Promise<unknown>;
  scriptsOfThread(id: string): Promise<ScriptInfo[]>;
}

/** The inspector's reply to `Runtime.evaluate` and `Runtime.callFunctionOn`. */
export interface Evaluation<Value = unknown> {
  result: { objectId?: string; value: Value; description?: string };
  exceptionDetails?: unknown;
}

export const THREAD_CALLS = ['listThreads', 'postToThread', 'scriptsOfThread'] as const;

const RESUME_EVERY_MS = 10;
const ended = (): InputError => new InputError('THREAD_ENDED', 'The thread has ended.');

/** Resumes each pause of a thread. The command is repeated, as a thread drops one that arrives before it waits. */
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
  readonly #sessions = new Map<string, ThreadInfo & { client: LeakhoundInspectorClient }>();
  #enabled: Promise<unknown> | undefined;

  constructor(
    private readonly post: Post,
    private readonly on: On,
  ) {}

  async listThreads(): Promise<ThreadInfo[]> {
    this.#enabled ??= this.#enable();
    await this.#enabled;
    return Array.from(this.#sessions.values(), ({ id, script }) => ({ id, script }));
  }

  postToThread(id: string, method: string, params?: object): Promise<unknown> {
    return this.#sessions.get(id)?.client.post(method, params) ?? Promise.reject(ended());
  }

  scriptsOfThread(id: string): Promise<ScriptInfo[]> {
    const client = this.#sessions.get(id)?.client;
    return client ? listScripts(client.post, client.on) : Promise.reject(ended());
  }

  #enable(): Promise<unknown> {
    this.on('NodeWorker.attachedToWorker', (params) => {
      const { sessionId: id, workerInfo } = params as { sessionId: string; workerInfo: { title: string; url: string } };
      const { title, url: script } = workerInfo;
      // Node runs module loaders, such as the one for TypeScript, on a thread of its own.
      if (title.endsWith(OWN_THREAD) || script.startsWith('node:') || isOwnFile(script)) return;
      const client = new LeakhoundInspectorClient((message) =>
        this.post('NodeWorker.sendMessageToWorker', { sessionId: id, message }),
      );
      resumeEachPause(client.post, client.on);
      this.#sessions.set(id, { id, script, client });
    });
    this.on('NodeWorker.detachedFromWorker', (params) => {
      const { sessionId } = params as { sessionId: string };
      this.#sessions.get(sessionId)?.client.close(ended());
      this.#sessions.delete(sessionId);
    });
    this.on('NodeWorker.receivedMessageFromWorker', (params) => {
      const { sessionId, message } = params as { sessionId: string; message: string };
      this.#sessions.get(sessionId)?.client.receive(message);
    });
    return this.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
  }
}
