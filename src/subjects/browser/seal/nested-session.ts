import { EventEmitter } from 'node:events';
import type { Message } from '../../../runtime/inspector.js';

/** A session of the DevTools protocol with a tab, a frame or a worker. */
export interface Session {
  send<Reply = unknown>(method: string, params?: object): Promise<Reply>;
  on<Params>(event: string, listener: (params: Params) => void): unknown;
}

/** Playwright opens no session with a worker, so its messages travel inside those of its parent's session. */
export class NestedSession extends EventEmitter implements Session {
  isDetached = false;
  readonly #waiting = new Map<number, (message: Message) => void>();
  #lastId = 0;

  constructor(
    private readonly parent: Session,
    private readonly sessionId: string,
  ) {
    super();
  }

  send<Reply>(method: string, params: object = {}): Promise<Reply> {
    const id = ++this.#lastId;
    const message = JSON.stringify({ id, method, params });
    return new Promise((resolve, reject) => {
      this.#waiting.set(id, ({ result, error }) =>
        error ? reject(new Error(error.message)) : resolve(result as Reply),
      );
      this.parent.send('Target.sendMessageToTarget', { sessionId: this.sessionId, message }).catch(reject);
    });
  }

  receive(text: string): void {
    const message = JSON.parse(text) as Message;
    if (message.id === undefined) return void this.emit(message.method ?? '', message.params);
    this.#waiting.get(message.id)?.(message);
    this.#waiting.delete(message.id);
  }

  detached(): void {
    this.isDetached = true;
    for (const answer of this.#waiting.values()) answer({ error: { message: 'The frame or worker has ended.' } });
    this.#waiting.clear();
  }
}
