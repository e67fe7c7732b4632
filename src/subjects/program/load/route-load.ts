import { randomUUID } from 'node:crypto';
import { errorCode } from '../../../portable/errors.js';
import { formatAmount, formatDuration } from '../../../portable/quantities.js';
import type { RegisteredRoute } from '../../../portable/route-pattern.js';
import { chooseRoutes, type RouteChoices } from '../../../requests/choose-routes.js';
import { type Answer, TimedOut } from '../../../requests/exchange.js';
import { type Filling, hasId } from '../../../requests/ids.js';
import { nameOfRoute, type Route } from '../../../requests/route.js';
import { type Manner, mannerOf, Visit } from '../../../requests/visit.js';
import type { Result } from '../../../result/result.js';
import { now, sleep } from '../../../runtime/event-loop.js';
import type { Load } from '../observe.js';
import type { Program } from '../program.js';
import type { HttpServer } from '../protocol.js';
import { HttpLoad, type HttpOptions, parseHeaders, RETRY_MS, requestError } from './http-load.js';
import { RouteCounts, withRouteTable } from './route-table.js';
import { registeredRoutes, waitForServers } from './servers.js';

export interface RouteLoadOptions extends HttpOptions, RouteChoices {
  /** Also leave early, and send malformed bodies and unknown ids. */
  isUnkind: boolean;
}

/** A route, and what its first requests have shown. */
interface Probed {
  route: Route;
  server: HttpServer;
  /** It refuses ids that are made up, so it mostly gets those that were recorded or that other responses gave. */
  needsRealIds: boolean;
  /** Its response never ends, so every client leaves: once the response has begun, if it does begin. */
  leaves?: Manner;
}

/** A first response may wait for code to be loaded or compiled. One that takes longer is a stream or a long poll. */
const PROBE_MS = 5000;
/** No record with this id is likely to exist. */
const PROBE_NUMBER = 900_001;
/** A route that needs real ids still gets made-up ones in one visit of so many. It shares no factor with the manners. */
const VARIED_EVERY = 5;
const INVALID = [400, 422];
const DROPPED = ['ECONNRESET', 'EPIPE'];

const succeeded = ({ status = 0 }: Answer): boolean => status > 0 && status < 400;

/** The load of `--requests` and `--explore`. Each iteration sends one request to each route, in order. */
export class RouteLoad extends HttpLoad implements Load {
  readonly #headers: [string, string][];
  readonly #probed: Probed[] = [];
  readonly #counts = new Map<string, RouteCounts>();
  #leftOut: string[] = [];
  #notes: string[] = [];
  #lastVisit: Visit | undefined;
  knownRoutes: RegisteredRoute[] = [];

  constructor(
    private readonly options: RouteLoadOptions,
    private readonly program: Program,
  ) {
    super(options);
    this.#headers = parseHeaders(options.headers ?? []);
  }

  async ready(signal: AbortSignal): Promise<void> {
    const servers = await waitForServers(this.program, this.options.timeoutMs, signal);
    if (servers.length === 0) return;
    const registered = await registeredRoutes(this.program);
    const { routes, notes, leftOut } = chooseRoutes(this.options, registered);
    [this.knownRoutes, this.#notes, this.#leftOut] = [[...registered, ...routes], notes, leftOut];
    this.#lastVisit = new Visit(PROBE_NUMBER);
    for (const route of routes) {
      if (signal.aborted) return;
      this.#counts.set(nameOfRoute(route), new RouteCounts());
      const named = servers.filter(({ port }) => port === route.port);
      this.#probed.push(await this.#probe(route, named.length > 0 ? named : servers, signal));
    }
  }

  /** Finds the server that has the route, and how the route has to be asked. */
  async #probe(route: Route, [server, ...others]: HttpServer[], signal: AbortSignal): Promise<Probed> {
    const probed: Probed = { route, server, needsRealIds: false };
    const visit = this.#lastVisit as Visit;
    const waitMs = Math.min(PROBE_MS, this.options.timeoutMs);
    const ask = (ids: Filling['ids']): Promise<Answer> => this.#ask(probed, visit, 'kind', ids, signal, waitMs);
    try {
      let answer = await ask('varied');
      // A server that is still starting answers every route with 503, so only the first waits for it.
      const deadline = now() + (this.#probed.length === 0 ? this.options.timeoutMs : 0);
      while (answer.status === 503 && now() < deadline) answer = await sleep(RETRY_MS).then(() => ask('varied'));
      if (!succeeded(answer) && /\{id=/.test(route.path + route.body)) {
        answer = await ask('known');
        probed.needsRealIds = succeeded(answer) || hasId(route.path);
      }
      // An explored route's ids are numbers at first, and many services take only UUIDs.
      if (INVALID.includes(answer.status ?? 0) && !this.options.listed && route.path.includes('{id=1}'))
        return await this.#probe(
          { ...route, path: route.path.replaceAll('{id=1}', `{id=${randomUUID()}}`) },
          [server, ...others],
          signal,
        );
      return answer.status === 404 && others.length > 0 ? await this.#probe(route, others, signal) : probed;
    } catch (error) {
      if (signal.aborted) return probed;
      if (!(error instanceof TimedOut)) throw requestError(nameOfRoute(route), error);
      this.#notes.push(
        `${nameOfRoute(route)} did not finish in ${formatDuration(waitMs)}, so each of its clients left early.`,
      );
      return { ...probed, leaves: error.status === undefined ? 'leave before' : 'leave during' };
    }
  }

  protected async iterate(number: number): Promise<void> {
    const visit = new Visit(number, this.#lastVisit);
    for (const [position, probed] of this.#probed.entries()) {
      const { route, needsRealIds, leaves } = probed;
      const chosen = this.options.isUnkind ? mannerOf(route, position, number) : 'kind';
      const manner = chosen === 'leave before' ? chosen : (leaves ?? chosen);
      const ids = needsRealIds && number % VARIED_EVERY !== 0 ? 'known' : 'varied';
      const { status } = await this.#ask(probed, visit, manner, ids).catch((error: unknown) => {
        throw requestError(nameOfRoute(route), error);
      });
      if (!this.isSealed) this.#counts.get(nameOfRoute(route))?.add(status, manner);
    }
    if (!this.isSealed) this.#lastVisit = visit;
  }

  /** A server may drop a connection, as it does on an error after its headers. The answer then has no status. */
  async #ask(
    { route, server }: Probed,
    visit: Visit,
    manner: Manner,
    ids: Filling['ids'],
    signal?: AbortSignal,
    waitMs?: number,
  ): Promise<Answer> {
    const { path, ...request } = visit.request(route, manner, ids, this.#headers);
    const isCollection = this.#probed.some(
      (other) => other.needsRealIds && other.route.pattern.startsWith(`${route.pattern}/:`),
    );
    const readsBody = waitMs !== undefined || isCollection || route.captures !== undefined;
    // The server is our own program, whose certificate is for the name under which it is deployed.
    const target = { ...server, path, rejectUnauthorized: false };
    const answer = await this.request({ ...request, target, readsBody }, signal, waitMs).catch(
      (error: unknown): Answer => {
        if (DROPPED.includes(errorCode(error) ?? '')) return {};
        throw error;
      },
    );
    if (succeeded(answer)) visit.learn(route, answer);
    return answer;
  }

  notes(): string[] {
    const unkind = ' Some clients left early, or sent a malformed body or an unknown id; --no-unkind turns that off.';
    const each =
      this.#probed.length === 1 ? 'one request' : `${formatAmount(this.#probed.length, 'request')}, one to each route`;
    return [`Each iteration is ${each}.${this.options.isUnkind ? unkind : ''}`, ...this.#notes];
  }

  describe(result: Result): Result {
    return withRouteTable(result, this.#counts, this.#leftOut);
  }
}
