// One pass over the routes is one visitor, who remembers the ids, tokens and cookies that earlier responses gave it.
import { isRecord } from '../input/read-text.js';
import type { Answer, Outgoing } from './exchange.js';
import { type Filling, fill, hasId } from './ids.js';
import type { Route } from './route.js';

/** How a request is sent. All but `kind` are the ways in which services leak in practice. */
export type Manner = 'kind' | 'leave before' | 'leave during' | 'malformed body' | 'unknown id';

/** Half of a route's requests are kind, and more if it has no body or no id. */
const MANNERS = ['leave before', 'malformed body', 'leave during', 'unknown id'].flatMap((each) => [
  each,
  'kind',
]) as Manner[];

/** `position` staggers the routes, so that one visitor is not unkind to all of them. */
export function mannerOf(route: Route, position: number, number: number): Manner {
  const manner = MANNERS[(number + 3 * position) % MANNERS.length];
  const applies = manner === 'malformed body' ? route.body : manner !== 'unknown id' || hasId(route.path);
  return applies ? manner : 'kind';
}

function parseBody({ body, headers }: Answer): unknown {
  try {
    return body && /json/.test(headers?.['content-type'] ?? '') ? JSON.parse(body) : undefined;
  } catch {
    return undefined;
  }
}

/** The id of the record in a response or, if it has a list, of one record of the list. */
function idIn(body: unknown, number: number, depth = 2): string | undefined {
  if (Array.isArray(body)) return idIn(body[number % body.length], number, depth);
  if (!isRecord(body)) return undefined;
  const id = body.id ?? body._id ?? body.uuid ?? body.slug;
  if (typeof id === 'string' || typeof id === 'number') return encodeURIComponent(id);
  return depth > 0 ? Object.values(body).flatMap((value) => idIn(value, number, depth - 1) ?? [])[0] : undefined;
}

export class Visit {
  readonly #captured: Map<string, string>;
  readonly #cookies: Map<string, string>;
  /** The id of a record that exists, by the pattern of its collection. */
  readonly #ids: Map<string, string>;

  /** A visitor begins with what an `earlier` one knew, in case its own login is one of the unkind requests. */
  constructor(
    readonly number: number,
    earlier?: Visit,
  ) {
    this.#captured = new Map(earlier ? earlier.#captured : []);
    this.#cookies = new Map(earlier ? earlier.#cookies : []);
    this.#ids = new Map(earlier ? earlier.#ids : []);
  }

  /** The `extra` headers replace the route's own. */
  request(
    route: Route,
    manner: Manner,
    ids: Filling['ids'],
    extra: Route['headers'],
  ): Omit<Outgoing, 'target'> & { path: string } {
    const filling = {
      number: this.number,
      ids: manner === 'unknown id' ? 'unknown' : ids,
      captured: this.#captured,
    } as const;
    const headers = Object.fromEntries(
      [...route.headers, ...extra].map(([name, value]) => [name, fill(value, filling)]),
    );
    const own = (headers.cookie?.split(/;\s*/) ?? []).filter((cookie) => !this.#cookies.has(cookie.split('=')[0]));
    if (this.#cookies.size > 0) headers.cookie = [...own, ...this.#cookies.values()].join('; ');
    const body = route.body && fill(route.body, filling);
    const path = fill(filling.ids === 'known' ? this.#withRealIds(route) : route.path, filling);
    return {
      method: route.method,
      path: path.replace(/[^\x21-\x7e]+/g, (text) => encodeURIComponent(Buffer.from(text).toString())),
      headers,
      body: body && manner === 'malformed body' ? body.slice(0, body.length >> 1) : body,
      isWebSocket: route.isWebSocket,
      leaves: manner === 'leave before' ? 'before' : manner === 'leave during' ? 'during' : undefined,
    };
  }

  #withRealIds({ path, pattern }: Route): string {
    const collectionAt = (at: number): string => pattern.split('/').slice(0, at).join('/');
    const withId = (segment: string, at: number): string =>
      segment.replace(/^\{id=[^}]*\}/, (id) => this.#ids.get(collectionAt(at)) ?? id);
    return path.split('/').map(withId).join('/');
  }

  /** Learns from a successful response. */
  learn({ method, pattern, captures = [] }: Route, answer: Answer): void {
    const body = parseBody(answer);
    const id = idIn(body, this.number);
    if (id !== undefined) this.#ids.set(pattern.replace(/\/$/, ''), id);
    for (const { name, from, keys } of captures) {
      const start: unknown = from === 'header' ? answer.headers : keys.length > 0 ? body : answer.body;
      const value = keys.reduce((owner, key) => Reflect.get(Object(owner), key), start);
      if (value !== undefined) this.#captured.set(name, String(value));
    }
    // A cookie that a page sets is not sent back, since a session for each new client is a common leak.
    for (const line of method === 'GET' ? [] : (answer.headers?.['set-cookie'] ?? []))
      this.#cookies.set(line.split('=')[0], line.split(';')[0]);
  }
}
