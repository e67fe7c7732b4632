import { subscribe, unsubscribe } from 'node:diagnostics_channel';

const FINISHED = 'http.server.response.finish';

/**
 * A collection that finds no request alive makes V8 forget their shapes, and drop all code that was optimised for them.
 * So one recent response, which leads to its request and socket, is kept through the collections that we force.
 */
export class LeakhoundRecentResponse {
  #recent: WeakRef<object> | undefined;
  #wantsNext = true;
  readonly #kept: unknown[] = [];
  readonly #onFinish = (message: unknown): void => {
    if (this.#wantsNext) this.#recent = new WeakRef((message as { response: object }).response);
    this.#wantsNext = false;
  };

  constructor() {
    subscribe(FINISHED, this.#onFinish);
  }

  /** Stops keeping responses. */
  stop(): void {
    unsubscribe(FINISHED, this.#onFinish);
    this.#recent = undefined;
  }

  /** Tracks the next response instead. A WeakRef for every response would make all outlive the young generation. */
  renew(): void {
    this.#wantsNext = true;
  }

  async keptDuring<Value>(work: () => Promise<Value>): Promise<Value> {
    this.#kept.push(this.#recent?.deref());
    try {
      return await work();
    } finally {
      this.#kept.pop();
    }
  }
}
