// Counts, for each kind of request, how many there were and how many of the entries that they added have stayed.
import { groupBy } from '../../portable/group-by.js';
import { maskPath, type RegisteredRoute, routeMatcher } from '../../portable/route-pattern.js';
import type { LeakhoundRequest } from './served-requests.js';

/** The requests of one route that ended in one way. */
export interface RequestKind {
  /** The method and the pattern. */
  route: string;
  isAborted: boolean;
  status: number;
  requests: number;
  /** For each holder: the entries that these requests left in it, and how many of the requests left any. */
  left: { entries: number; requests: number }[];
}

export interface RequestTally {
  kinds: RequestKind[];
  /** For each holder, the entries that stayed and were added outside any request. */
  outside: number[];
}

/** A segment with more values than this, among paths that are otherwise equal, is a name and not a route. */
const MAX_SIBLINGS = 12;

/** Masks what looks like an id, and then each segment that has many values. */
function guessPatterns(paths: string[]): Map<string, string> {
  const patterns = new Map(paths.map((path) => [path, maskPath(path).split('/')]));
  const depth = [...patterns.values()].reduce((most, { length }) => Math.max(most, length), 0);
  for (let at = 1; at < depth; at++) {
    const long = [...patterns.values()].filter(({ length }) => length > at);
    for (const siblings of groupBy(long, (segments) => segments.toSpliced(at, 1).join('/')).values())
      if (new Set(siblings.map((segments) => segments[at])).size > MAX_SIBLINGS)
        for (const segments of siblings) segments[at] = ':id';
  }
  return new Map(Array.from(patterns, ([path, segments]) => [path, segments.join('/')]));
}

/** `stayed` has, for each holder, the request behind each entry that is still in it. */
export function tallyRequests(
  served: readonly LeakhoundRequest[],
  stayed: (LeakhoundRequest | undefined)[][],
  known: readonly RegisteredRoute[],
): RequestTally {
  const match = routeMatcher(known);
  const over = served.filter(({ isOver }) => isOver);
  const named = new Map(over.map((request) => [request, match(request.method, request.path) ?? request.pattern]));
  // A request that its client left before it was routed has the pattern of others like it.
  const seen = [...groupBy(over, ({ method, pattern }) => `${method} ${pattern}`).values()];
  const matchSeen = routeMatcher(seen.flatMap(([{ method, pattern }]) => (pattern ? { method, pattern } : [])));
  const guessed = guessPatterns([...new Set(over.flatMap((request) => (named.get(request) ? [] : request.path)))]);
  const routeOf = (request: LeakhoundRequest): string =>
    `${request.method} ${named.get(request) ?? matchSeen(request.method, request.path) ?? guessed.get(request.path)}`;
  const entries = stayed.map((requests) => groupBy(requests, (request) => request));
  const groups = groupBy(over, (request) => `${routeOf(request)} ${request.isAborted} ${request.status}`);
  const kinds = Array.from(groups.values(), (requests): RequestKind => {
    const [first] = requests;
    const left = entries.map((byRequest) => {
      const counts = requests.flatMap((request) => byRequest.get(request)?.length ?? []);
      return { entries: counts.reduce((sum, count) => sum + count, 0), requests: counts.length };
    });
    return { route: routeOf(first), isAborted: first.isAborted, status: first.status, requests: requests.length, left };
  });
  return { kinds, outside: entries.map((byRequest) => byRequest.get(undefined)?.length ?? 0) };
}
