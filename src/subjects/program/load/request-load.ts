import { STATUS_CODES } from 'node:http';
import { urlToHttpOptions } from 'node:url';
import { withoutSecrets } from '../../../input/secrets.js';
import { errorCode, InputError } from '../../../portable/errors.js';
import { formatAmount, formatCount, formatDuration } from '../../../portable/quantities.js';
import { now, sleep } from '../../../runtime/event-loop.js';
import type { Load } from '../observe.js';
import { HttpLoad, type HttpOptions, NOT_UP_YET, parseHeaders, RETRY_MS, requestError } from './http-load.js';

export interface RequestOptions extends HttpOptions {
  /** The URLs are requested in turn. `{i}` in a URL, a header or the body becomes the request's number. */
  urls: readonly string[];
  method?: string;
  body?: string;
}

/** The load of `--request`. Each iteration is one request. */
export class RequestLoad extends HttpLoad implements Load {
  readonly unit = 'request';
  readonly #headers: [string, string][];
  readonly #method: string;
  /** The number of responses with each status of 300 and above. Redirects are not followed. */
  readonly #unsuccessful = new Map<number, number>();
  #answered = 0;

  constructor(private readonly options: RequestOptions) {
    super(options);
    for (const url of options.urls) {
      if (URL.canParse(url) && /^(http|ws)s?:\/\//i.test(url)) continue;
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
        const outcome = await this.#status(url, 0, signal).catch((error: unknown) => error);
        if (signal.aborted || (typeof outcome === 'number' && (outcome !== 503 || now() > deadline))) break;
        if (outcome !== 503 && !NOT_UP_YET.includes(errorCode(outcome) ?? ''))
          throw requestError(withoutSecrets(url), outcome);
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

  protected async iterate(number: number): Promise<void> {
    const { urls } = this.options;
    const url = urls[number % urls.length];
    const status = await this.#status(url, number).catch((error: unknown) => {
      throw requestError(withoutSecrets(url), error);
    });
    if (this.isSealed) return;
    this.#answered++;
    if (status >= 300) this.#unsuccessful.set(status, (this.#unsuccessful.get(status) ?? 0) + 1);
  }

  /** Lists the unsuccessful statuses, because a route that always refuses may never reach the code that leaks. */
  notes(): string[] {
    return Array.from(
      this.#unsuccessful,
      ([status, count]) =>
        `${formatCount(count)} of ${formatAmount(this.#answered, 'request')} got ${status} ${STATUS_CODES[status] ?? ''}.`,
    );
  }

  warnings(): string[] {
    const errors = [...this.#unsuccessful].filter(([status]) => status >= 400);
    if (this.#answered === 0 || errors.reduce((sum, [, count]) => sum + count, 0) < this.#answered) return [];
    return [
      `Every request got an error (${errors.map(([status]) => status).join(', ')}), so only the error path was measured.`,
    ];
  }

  async #status(url: string, number: number, signal?: AbortSignal): Promise<number> {
    const numbered = (text: string): string => text.replaceAll('{i}', String(number));
    const { body } = this.options;
    const outgoing = {
      target: urlToHttpOptions(new URL(numbered(url).replace(/^ws/i, 'http'))),
      method: this.#method,
      headers: Object.fromEntries(this.#headers.map(([name, value]) => [name, numbered(value)])),
      body: body && numbered(body),
      isWebSocket: /^ws/i.test(url),
    };
    return (await this.request(outgoing, signal)).status ?? 0;
  }
}
