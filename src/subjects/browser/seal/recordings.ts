import type { Request, Response } from 'playwright-core';
import { nextAnswer } from './next-answer.js';

export interface Answer {
  status: number;
  headers: Record<string, string>;
  body: Buffer;
}

/** These headers change storage, make the browser send something, or describe bytes that have since been decoded. */
const DROPPED_HEADERS =
  /^(set-cookie|clear-site-data|link|nel|report-to|reporting-endpoints|content-(length|encoding)|transfer-encoding)$/;
/** An id, a time or a search term with a digit in it. */
const VARYING = /[\w.-]*\d[\w.-]*/g;

/** The method and the path, without what tells one record from the next. */
export function routeOf(request: Request): string {
  return `${request.method()} ${new URL(request.url()).pathname.replace(VARYING, '*')}`;
}

/** Returns the keys of a request, from the most exact to the least. */
function keysOf(request: Request): string[] {
  const { origin, pathname, search } = new URL(request.url());
  const whole = `${pathname}${search} ${request.postData() ?? ''}`;
  return [whole, whole.replace(VARYING, '*'), pathname.replace(VARYING, '*')].map(
    (key, rank) => `${rank} ${request.method()} ${origin}${key}`,
  );
}

/** Holds what the servers answered before the page was given any false time or number. */
export class Recordings {
  /** The latest body from each URL, which stands in when Playwright cannot read a response. */
  readonly copies = new Map<string, Buffer>();
  readonly #byKey = new Map<string, { earlier?: Answer; last: Answer; replays: number }>();

  /** Resolves when the body has arrived, which for a stream is never. */
  async add(response: Response): Promise<void> {
    // A redirect has no body. Where it leads is recorded as the answer to the first request.
    const body = await response
      .body()
      .catch(() => (response.status() === 204 ? Buffer.alloc(0) : this.copies.get(response.url())));
    if (!body) return;
    let request = response.request();
    for (let from = request.redirectedFrom(); from; from = from.redirectedFrom()) request = from;
    const headers = Object.entries(response.headers()).filter(([name]) => !DROPPED_HEADERS.test(name));
    const last = { status: response.status(), headers: Object.fromEntries(headers), body };
    for (const key of keysOf(request)) this.#byKey.set(key, { earlier: this.#byKey.get(key)?.last, last, replays: 0 });
  }

  /** The answer to the most similar request, if there was one. */
  answerTo(request: Request): Answer | undefined {
    const [found] = keysOf(request).flatMap((key) => this.#byKey.get(key) ?? []);
    if (!found?.earlier) return found?.last;
    return { ...found.last, body: nextAnswer(found.earlier.body, found.last.body, ++found.replays) };
  }
}
