import http from 'node:http';
import https from 'node:https';
import { withoutSecrets } from '../../input/secrets.js';
import { errorCode, errorMessage, InputError } from '../../portable/errors.js';
import { formatAmount, formatCount, formatDuration } from '../../portable/quantities.js';
import { now, sleep } from '../../runtime/event-loop.js';
import type { LeakhoundMembers } from '../../runtime/seal/members.js';
import type { Load } from './observe.js';

export interface RequestOptions {
  /** The URLs are requested in turn. `{i}` in a URL, a header or the body becomes the request's number. */
  urls: readonly string[];
  method?: string;
  /** Each is `Name: value`. */
  headers?: readonly string[];
  body?: string;
  concurrency?: number;
  timeoutMs: number;
}

export const DEFAULT_CONCURRENCY = 4;
/** Connections are replaced this often, so that a leak per connection shows and a cluster spreads the load. */
const REQUESTS_PER_CONNECTION = 50;
const RETRY_MS = 50;
/** The errors from a port on which nothing listens yet, whether reached directly or through a forwarder. */
const NOT_UP_YET = ['ECONNREFUSED', 'ECONNRESET', 'EPIPE'];

function parseHeaders(lines: readonly string[]): [string, string][] {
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

/** Sends HTTP requests, a few at a time. No connection stays open between batches. */
export class RequestLoad implements Load {
  readonly unit = 'request';
  readonly #headers: [string, string][];
  readonly #method: string;
  /** The number of responses with each status of 300 and above. Redirects are not followed. */
  readonly #unsuccessful = new Map<number, number>();
  readonly #underWay = new Set<http.ClientRequest>();
  #sent = 0;
  /** How many of the sent requests were part of a sealed experiment. Their statuses are not the program's doing. */
  #sealed = 0;
  /** Set while the program is sealed: the seal's members, and the status counts to restore afterwards. */
  #members: LeakhoundMembers | undefined;

  constructor(private readonly options: RequestOptions) {
    for (const url of options.urls) {
      if (URL.canParse(url) && /^https?:\/\//i.test(url)) continue;
      throw new InputError(
        'BAD_USAGE',
        `--request takes a URL such as http://localhost:3000/, not "${withoutSecrets(url)}".`,
      );
    }
    const { body, method = body === undefined ? 'GET' : 'POST' } = options;
    if (!/^[a-z-]+$/i.test(method)) throw new InputError('BAD_USAGE', `"${method}" is not an HTTP method.`);
    this.#method = method.toUpperCase();
    const type = /^\s*[[{]/.test(body ?? '') ? 'application/json' : 'text/plain';
    this.#headers = parseHeaders([
      ...(body === undefined ? [] : [`content-type: ${type}`]),
      ...(options.headers ?? []),
    ]);
  }

  /** Resolves when every URL answers, or the signal aborts. */
  async ready(signal: AbortSignal): Promise<void> {
    const { urls, timeoutMs } = this.options;
    const deadline = now() + timeoutMs;
    for (const url of urls) {
      while (!signal.aborted) {
        const outcome = await this.#request(url, 0, false, true, signal).catch((error: unknown) => error);
        if (signal.aborted || (typeof outcome === 'number' && (outcome !== 503 || now() > deadline))) break;
        if (outcome !== 503 && !NOT_UP_YET.includes(errorCode(outcome) ?? '')) throw requestError(url, outcome);
        if (now() > deadline) {
          const waited = formatDuration(timeoutMs);
          throw new InputError(
            'NO_SERVER',
            `Nothing answered at ${withoutSecrets(url)} in ${waited}. Check the port, or raise --timeout.`,
          );
        }
        await sleep(RETRY_MS);
      }
    }
  }

  async send(count: number, maxMs: number, signal?: AbortSignal): Promise<number> {
    const { urls, concurrency = DEFAULT_CONCURRENCY } = this.options;
    const [first, deadline] = [this.#sent, now() + maxMs];
    const agents = { http: new http.Agent({ keepAlive: true }), https: new https.Agent({ keepAlive: true }) };
    let failed = false;
    const more = (): boolean =>
      !failed && !signal?.aborted && this.#sent - first < count && (this.#sent === first || now() < deadline);
    const lane = async (): Promise<void> => {
      while (more()) {
        const number = ++this.#sent;
        const url = urls[number % urls.length];
        const agent = /^https/i.test(url) ? agents.https : agents.http;
        const status = await this.#request(url, number, agent, number % REQUESTS_PER_CONNECTION === 0).catch(
          (error) => {
            failed = true;
            throw requestError(url, error);
          },
        );
        if (this.#members) this.#sealed++;
        else if (status >= 300) this.#unsuccessful.set(status, (this.#unsuccessful.get(status) ?? 0) + 1);
      }
    };
    try {
      await Promise.all(Array.from({ length: Math.min(concurrency, count) }, lane));
    } finally {
      agents.http.destroy();
      agents.https.destroy();
    }
    return this.#sent - first;
  }

  abandon(): void {
    for (const request of this.#underWay) request.destroy();
  }

  listCallers(members: LeakhoundMembers | undefined): void {
    this.#members = members;
  }

  /** Lists the unsuccessful statuses, because a route that always refuses may never reach the code that leaks. */
  notes(): string[] {
    return Array.from(
      this.#unsuccessful,
      ([status, count]) =>
        `${formatCount(count)} of ${formatAmount(this.#sent - this.#sealed, 'request')} got ${status} ${http.STATUS_CODES[status] ?? ''}.`,
    );
  }

  warnings(): string[] {
    const errors = [...this.#unsuccessful].filter(([status]) => status >= 400);
    if (this.#sent === 0 || errors.reduce((sum, [, count]) => sum + count, 0) < this.#sent - this.#sealed) return [];
    return [
      `Every request got an error (${errors.map(([status]) => status).join(', ')}), so only the error path was measured.`,
    ];
  }

  /** Resolves to the status, once the whole body has arrived. */
  #request(
    url: string,
    number: number,
    agent: http.Agent | false,
    last: boolean,
    signal?: AbortSignal,
  ): Promise<number> {
    const { body, timeoutMs } = this.options;
    const numbered = (text: string): string => text.replaceAll('{i}', String(number));
    const headers = Object.fromEntries(this.#headers.map(([name, value]) => [name, numbered(value)]));
    if (last) headers.connection = 'close';
    return new Promise((resolve, reject) => {
      const client = /^https/i.test(url) ? https : http;
      const request = client.request(numbered(url), { method: this.#method, headers, agent, signal }, (response) => {
        response.on('error', reject).on('end', () => resolve(response.statusCode ?? 0));
        response.resume();
      });
      const timer = setTimeout(() => {
        reject(new Error(`no complete response in ${formatDuration(timeoutMs)}. If it is just slow, raise --timeout`));
        request.destroy();
      }, timeoutMs);
      this.#underWay.add(request);
      request.on('error', reject).on('close', () => {
        clearTimeout(timer);
        this.#underWay.delete(request);
      });
      request.on('socket', (socket) => {
        if (socket.connecting) socket.once('connect', () => this.#members?.add('caller', socket.localPort ?? 0));
      });
      request.end(body && numbered(body));
    });
  }
}

function requestError(url: string, cause: unknown): InputError {
  const why = errorMessage(cause) || errorCode(cause);
  return new InputError('REQUEST_FAILED', `A request to ${withoutSecrets(url)} failed: ${why}.`, { cause });
}
