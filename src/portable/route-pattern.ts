// A report names a route by its pattern and never by a URL, which may have an id, a name or a token in it.

/** A route that a program has registered. The method is in upper case, or `ALL`. */
export interface RegisteredRoute {
  method: string;
  /** `:name` stands for one segment or a part of one, and `*` or `*name` for the rest of the path. */
  pattern: string;
  isWebSocket?: true;
}

/** A word, a version or a file's name. Anything else in a path is taken for data. */
const PLAIN_SEGMENT = /^(?:[a-z][a-zA-Z_-]{0,23}(?:\.[a-z][a-z\d]{0,5}){0,2}|v\d{1,2}|oauth2|\.well-known|_[a-z]+|)$/;

/** Replaces each segment that looks like an id with `:id`, and drops the query. */
export function maskPath(path: string): string {
  const segments = path.replace(/[?#].*/s, '').split('/');
  return segments.map((segment) => (PLAIN_SEGMENT.test(segment) ? segment : ':id')).join('/');
}

function toRegExp(pattern: string): RegExp {
  const source = pattern
    .replace(/\/$/, '')
    .split(/(:\w+|\*\w*)/)
    .map((part, at) => (at % 2 === 0 ? part.replace(/[^\w/]/g, '\\$&') : part.startsWith(':') ? '[^/]+' : '.*'));
  return new RegExp(`^${source.join('')}/?$`);
}

const literalLength = (pattern: string): number => pattern.replace(/:\w+|\*\w*/g, '').length;

/** Returns a function that finds the most specific of these routes for a request. A catch-all route matches nothing. */
export function routeMatcher(routes: readonly RegisteredRoute[]): (method: string, path: string) => string | undefined {
  const compiled = routes
    .filter(({ pattern }) => !/^\/?\*\w*$/.test(pattern))
    .map((route) => ({ ...route, expression: toRegExp(route.pattern) }))
    .sort((a, b) => literalLength(b.pattern) - literalLength(a.pattern));
  return (method, path) => {
    const methods = [method, 'ALL', method === 'HEAD' ? 'GET' : method];
    const bare = path.replace(/[?#].*/s, '');
    return compiled.find((route) => methods.includes(route.method) && route.expression.test(bare))?.pattern;
  };
}
