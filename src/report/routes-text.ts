import { formatCount } from '../portable/quantities.js';
import type { RouteResult } from '../result/result.js';
import { printable } from './printable.js';

const STATUS_WORDS: Record<string, string> = { left: 'client left', dropped: 'connection dropped' };

export const ROUTE_HEADINGS = ['Route', 'Verdict', 'Requests', 'Statuses'];

/** The cells of the table of routes. Those that were left out are not in it. */
export const routeRows = (routes: readonly RouteResult[]): string[][] =>
  routes
    .filter(({ verdict }) => verdict !== 'left out')
    .map(({ route, verdict, requests, statuses }) => [
      printable(route),
      verdict,
      formatCount(requests),
      Object.entries(statuses)
        .map(([status, count]) => `${STATUS_WORDS[status] ?? status} × ${formatCount(count)}`)
        .join(', '),
    ]);

/** A sentence about the routes that got no request, or none if all got some. */
export function leftOutLines(routes: readonly RouteResult[] = []): string[] {
  const names = routes.filter(({ verdict }) => verdict === 'left out').map(({ route }) => route);
  return names.length > 0
    ? [`These routes were left out, so the verdict does not cover them: ${names.join(', ')}.`]
    : [];
}

export function routeTable(routes: readonly RouteResult[] = []): string[] {
  const rows = [ROUTE_HEADINGS, ...routeRows(routes)];
  const [route, verdict, requests] = [0, 1, 2].map((at) => Math.max(...rows.map((row) => row[at].length)));
  const line = ([a, b, c, d]: string[]): string =>
    `${a.padEnd(route)}  ${b.padEnd(verdict)}  ${c.padStart(requests)}  ${d}`;
  return rows.length > 1 ? rows.map(line) : [];
}
