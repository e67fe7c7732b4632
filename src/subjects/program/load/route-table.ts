// Says for each route of a load what it was sent, what it answered, and what the verdict means for it.
import type { Manner } from '../../../requests/visit.js';
import { combine } from '../../../result/combine.js';
import type { Leak, Result, RouteResult } from '../../../result/result.js';

/** A request that gets one of these has not reached the code that does the route's work. */
const REFUSALS = [401, 403, 404, 405];

export class RouteCounts {
  readonly statuses: Record<string, number> = {};
  requests = 0;
  isTested = false;

  add(status: number | undefined, manner: Manner): void {
    const key = status ?? (manner.startsWith('leave') ? 'left' : 'dropped');
    this.statuses[key] = (this.statuses[key] ?? 0) + 1;
    this.requests++;
    const isWellFormed = manner !== 'malformed body' && manner !== 'unknown id';
    this.isTested ||= isWellFormed && status !== undefined && !REFUSALS.includes(status);
  }
}

const routesOf = ({ trigger }: Leak): string[] => [trigger?.request ?? [], trigger?.otherRequests ?? []].flat();

function verdictOf(route: string, { isTested }: RouteCounts, result: Result): RouteResult['verdict'] {
  const { verdict, leaks, undecided = [], unjudged } = result;
  if (leaks.some((leak) => routesOf(leak).includes(route))) return 'leaking';
  if (!isTested) return 'untested';
  // A finding that no route triggers, such as one in a queue's job, may follow from any of them.
  const isAccountedFor = verdict === 'leaking' && !unjudged && leaks.every((leak) => routesOf(leak).length > 0);
  return verdict === 'clean' || (isAccountedFor && undecided.length === 0) ? 'clean' : 'undecided';
}

export function withRouteTable(result: Result, counts: ReadonlyMap<string, RouteCounts>, leftOut: string[]): Result {
  if (result.verdict === 'failed') return result;
  const sent = Array.from(counts, ([route, each]): RouteResult => {
    return { route, requests: each.requests, statuses: { ...each.statuses }, verdict: verdictOf(route, each, result) };
  });
  const others = leftOut.map((route): RouteResult => ({ route, requests: 0, statuses: {}, verdict: 'left out' }));
  const described = { ...result, routes: [...sent, ...others] };
  if ([...counts.values()].some(({ isTested }) => isTested)) return described;
  const reason = 'Every route refused its requests or gave no answer, so none was tested. Pass a token with --header.';
  return combine(described, { verdict: 'inconclusive', rule: 'no route was tested', reason, leaks: [] });
}
