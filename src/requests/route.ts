/**
 * One kind of request that a load sends. Its path, headers and body may have three kinds of placeholder:
 *
 * - `{i}` becomes the request's number.
 * - `{id=VALUE}` is an id that was recorded or generated. It becomes VALUE in some requests, and another id of the same
 *   shape in others. VALUE has only letters, digits, `_`, `.`, `~`, `%` and `-`.
 * - `{{NAME}}` becomes what a route has captured from its latest response under that name.
 */
export interface Route {
  /** In upper case. */
  method: string;
  /** The path as a report shows it, such as `/users/:id/orders.csv`. It has no query, id or secret. */
  pattern: string;
  /** The path and the query. It starts with a slash. */
  path: string;
  /** Names are in lower case. There is no `host`, `content-length` or other header that belongs to a connection. */
  headers: [name: string, value: string][];
  body?: string;
  isWebSocket?: true;
  /** The port that the file names. It only chooses among the program's own servers. */
  port?: number;
  captures?: Capture[];
}

/** A value of a response that later requests use, such as the token that a login returns. */
export interface Capture {
  name: string;
  from: 'body' | 'header';
  /** The keys that lead to the value in a JSON body, or the header's name in lower case. */
  keys: string[];
}

/** The routes of a load, and a sentence about each thing that was left out of it. */
export interface RouteList {
  routes: Route[];
  notes: string[];
}

export const nameOfRoute = ({ method, pattern }: Pick<Route, 'method' | 'pattern'>): string => `${method} ${pattern}`;
