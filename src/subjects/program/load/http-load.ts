import http from 'node:http';
import https from 'node:https';
import { errorCode, errorMessage, InputError } from '../../../portable/errors.js';
import { type Answer, exchange, type Outgoing } from '../../../requests/exchange.js';
import { now } from '../../../runtime/event-loop.js';
import type { LeakhoundMembers } from '../../../runtime/seal/members.js';

export interface HttpOptions {
  /** Each is `Name: value`. */
  headers?: readonly string[];
  concurrency?: number;
  timeoutMs: number;
}

export const DEFAULT_CONCURRENCY = 4;
/** Connections are replaced this often, so that a leak per connection shows and a cluster spreads the load. */
const REQUESTS_PER_CONNECTION = 50;
export const RETRY_MS = 50;
/** The errors from a port on which nothing listens yet, whether reached directly or through a forwarder. */
export const NOT_UP_YET = ['ECONNREFUSED', 'ECONNRESET', 'EPIPE'];

export function parseHeaders(lines: readonly string[]): [string, string][] {
  return lines.map((line) => {
    const [, name, value] = /^([\w!#$%&'*+.^`|~-]+):\s*([\t\x20-\xff]*)$/.exec(line) ?? [];
    if (!name)
      throw new InputError(
        'BAD_USAGE',
        '--header takes "Name: value", in Latin-1 and on one line. What was given is not shown, as it may be a secret.',
      );
    return [name.toLowerCase(), value];
  });
}

/** `what` names the request, and must have no secret in it. */
export function requestError(what: string, cause: unknown): InputError {
  const why = errorMessage(cause) || errorCode(cause);
  return new InputError('REQUEST_FAILED', `A request to ${what} failed: ${why}.`, { cause });
}

/** Runs iterations of HTTP requests, a few at a time. No connection stays open between batches. */
export abstract class HttpLoad {
  readonly #underWay = new Set<http.ClientRequest>();
  #iterations = 0;
  #requests = 0;
  #agents: Record<'http:' | 'https:', http.Agent> | undefined;
  /** Set while the program is sealed. */
  #members: LeakhoundMembers | undefined;

  constructor(private readonly http: HttpOptions) {}

  protected abstract iterate(number: number): Promise<void>;

  /** What a sealed program answers is not its own doing, and is rolled back. */
  protected get isSealed(): boolean {
    return this.#members !== undefined;
  }

  async send(count: number, maxMs: number, signal?: AbortSignal): Promise<number> {
    const { concurrency = DEFAULT_CONCURRENCY } = this.http;
    const [first, deadline] = [this.#iterations, now() + maxMs];
    const agents = { 'http:': new http.Agent({ keepAlive: true }), 'https:': new https.Agent({ keepAlive: true }) };
    this.#agents = agents;
    let failed = false;
    const more = (): boolean => {
      const done = this.#iterations - first;
      return !failed && !signal?.aborted && done < count && (done === 0 || now() < deadline);
    };
    const lane = async (): Promise<void> => {
      while (more())
        await this.iterate(++this.#iterations).catch((error: unknown) => {
          failed = true;
          throw error;
        });
    };
    try {
      await Promise.all(Array.from({ length: Math.min(concurrency, count) }, lane));
    } finally {
      if (this.#agents === agents) this.#agents = undefined;
      for (const agent of Object.values(agents)) agent.destroy();
    }
    return this.#iterations - first;
  }

  abandon(): void {
    for (const request of this.#underWay) request.destroy();
  }

  listCallers(members: LeakhoundMembers | undefined): void {
    this.#members = members;
  }

  /** Outside a batch, a request gets a connection of its own. */
  protected request(outgoing: Outgoing, signal?: AbortSignal, timeoutMs = this.http.timeoutMs): Promise<Answer> {
    const agent = this.#agents?.[outgoing.target.protocol === 'https:' ? 'https:' : 'http:'] ?? false;
    const isLast = !agent || ++this.#requests % REQUESTS_PER_CONNECTION === 0;
    const headers = { ...outgoing.headers, ...(isLast && { connection: 'close' }) };
    const onRequest = (request: http.ClientRequest): void => {
      this.#underWay.add(request);
      request.on('close', () => this.#underWay.delete(request));
      request.on('socket', (socket) => {
        if (socket.connecting) socket.once('connect', () => this.#members?.add('caller', socket.localPort ?? 0));
      });
    };
    return exchange({ ...outgoing, headers }, { agent, timeoutMs, signal, onRequest });
  }
}
