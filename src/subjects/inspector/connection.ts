import { EventEmitter } from 'node:events';
import WebSocket from 'ws';
import { InputError } from '../../portable/errors.js';
import type { Message, Post } from '../../runtime/inspector.js';
import type { On } from '../../runtime/scripts.js';
import { CONNECT_TIMEOUT_MS, connectionError } from './endpoint.js';

/** A Chrome DevTools Protocol session with another process. */
export class InspectorConnection {
  readonly #socket: WebSocket;
  readonly #events = new EventEmitter();
  readonly #pending = new Map<number, { resolve(reply: never): void; reject(error: Error): void }>();
  readonly #closing = new AbortController();
  #lastId = 0;

  static async open(url: URL): Promise<InspectorConnection> {
    const socket = new WebSocket(url, {
      handshakeTimeout: CONNECT_TIMEOUT_MS,
      perMessageDeflate: false,
      maxPayload: 0,
    });
    await new Promise((resolve, reject) => socket.once('open', resolve).on('error', reject)).catch((cause) => {
      if (!/Unexpected server response/.test(cause.message)) throw connectionError(url, cause);
      throw new InputError(
        'NOT_AN_INSPECTOR',
        `${url.host} has no process at ${url.pathname}. That part changes at each start: give just ${url.host}.`,
      );
    });
    return new InspectorConnection(socket, url.host);
  }

  private constructor(socket: WebSocket, host: string) {
    this.#socket = socket;
    socket.on('message', (data) => {
      let message: Message;
      try {
        message = Object(JSON.parse(String(data)));
      } catch {
        return this.close(new InputError('NOT_AN_INSPECTOR', `What answers at ${host} is not a Node inspector.`));
      }
      this.#receive(message);
    });
    socket.on('close', () => {
      const advice = 'The process may have been killed, or have run out of memory for a snapshot.';
      this.close(new InputError('INSPECTOR_DROPPED', `The connection to ${host} was dropped. ${advice}`));
    });
  }

  /** Aborts when the connection has ended, with the error that says why. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  readonly post: Post = (method, params = {}) =>
    new Promise((resolve, reject) => {
      this.closed.throwIfAborted();
      this.#pending.set(++this.#lastId, { resolve, reject });
      this.#socket.send(JSON.stringify({ id: this.#lastId, method, params }));
    });

  readonly on = ((event, listener) => {
    this.#events.on(event, listener);
    return () => void this.#events.off(event, listener);
  }) satisfies On;

  /** Node ends the session, and with it all that the session turned on. */
  close(reason: Error = new Error('The inspector connection is closed.')): void {
    this.#closing.abort(reason);
    this.#socket.terminate();
    for (const { reject } of this.#pending.values()) reject(this.closed.reason);
    this.#pending.clear();
  }

  #receive({ id, method, params, result, error }: Message): void {
    if (id === undefined) {
      if (method?.includes('.')) this.#events.emit(method, params);
      return;
    }
    const call = this.#pending.get(id);
    this.#pending.delete(id);
    if (error) call?.reject(new InputError('INSPECTOR_REFUSED', `The inspector refused a command: ${error.message}`));
    else call?.resolve(result as never);
  }
}
