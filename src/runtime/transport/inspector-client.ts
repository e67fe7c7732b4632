import { EventEmitter } from 'node:events';
import { LeakhoundCaller } from '../../portable/channel.js';
import { InputError } from '../../portable/errors.js';
import type { Post } from '../inspector.js';
import type { On } from '../scripts.js';

/** A protocol message: either a reply, which has an `id`, or an event. */
interface Message {
  id?: number;
  method?: string;
  params?: unknown;
  result?: unknown;
  error?: { message: string };
}

const refused = (why: string): Error => new InputError('INSPECTOR_REFUSED', `The inspector refused a command: ${why}`);

/** A session of the Chrome DevTools Protocol with another process, a worker thread or a frame, over any transport. */
export class LeakhoundInspectorClient {
  readonly #events = new EventEmitter();
  readonly #caller: LeakhoundCaller<Record<string, (params: object) => unknown>>;
  readonly #closing = new AbortController();

  constructor(send: (text: string) => unknown) {
    this.#caller = new LeakhoundCaller(
      ({ id, method, args }) => send(JSON.stringify({ id, method, params: args[0] })),
      refused,
    );
  }

  /** Aborts when the session has ended, with the error that says why. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  readonly post: Post = (method, params = {}) =>
    this.closed.aborted ? Promise.reject(this.closed.reason) : (this.#caller.call(method, params) as Promise<never>);

  readonly on = ((event, listener) => {
    this.#events.on(event, listener);
    return () => void this.#events.off(event, listener);
  }) satisfies On;

  /** Throws when the text is not JSON. */
  receive(text: string): void {
    const { id, method, params, result, error }: Message = Object(JSON.parse(text));
    if (id !== undefined) this.#caller.receive(error ? { id, failure: error.message } : { id, value: result });
    else if (method?.includes('.')) this.#events.emit(method, params);
  }

  close(reason: Error): void {
    this.#closing.abort(reason);
    this.#caller.rejectAll(this.closed.reason);
  }
}
