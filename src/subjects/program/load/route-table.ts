// Says for each route of a load what it was sent, what it answered, and what the verdict means for it.
import { formatAmount, formatCount } from '../../../portable/quantities.js';
import type { Manner } from '../../../requests/visit.js';
import { combine } from '../../../result/combine.js';
import type { Leak, Result, RouteResult } from '../../../result/result.js';

/** A request that gets this status or a higher one has not been seen to reach the route's own work. */
const REFUSED = 400;

export class RouteCounts {
  readonly statuses: Record<string, number> = {};
  requests = 0;
  isTested = false;

  add(status: number | undefined, manner: Manner): void {
    const key = status ?? (manner.startsWith('leave') ? 'left' : 'dropped');
    this.statuses[key] = (this.statuses[key] ?? 0) + 1;
    this.requests++;
    const isWellFormed = manner !== 'malformed body' && manner !== 'unknown id';
    this.isTested ||= isWellFormed && status !== undefined && status < REFUSED;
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
  const untested = sent.filter(({ verdict }) => verdict === 'untested');
  const described = { ...result, routes: [...sent, ...others] };
  if (untested.length === 0) return described;
  const lacksToken = untested.some(({ statuses }) => statuses[401] || statuses[403]);
  const advice = lacksToken
    ? 'Pass a valid token with --header.'
    : 'Give valid ids, queries and bodies in a file for --requests.';
  if (untested.length < sent.length) {
    const warning = `${formatCount(untested.length)} of ${formatAmount(sent.length, 'route')} never succeeded, so only the error path was measured there. ${advice}`;
    return { ...described, warnings: [...(result.warnings ?? []), warning] };
  }
  const reason = `No request succeeded, so no route was tested. ${advice}`;
  return combine(described, { verdict: 'inconclusive', rule: 'no route was tested', reason, leaks: [] });
}
