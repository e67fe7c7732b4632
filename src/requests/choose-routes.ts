import { suggest } from '../input/suggest.js';
import { InputError } from '../portable/errors.js';
import { type RegisteredRoute, routeMatcher } from '../portable/route-pattern.js';
import { exploreRoutes, toRoute } from './explore.js';
import { fill } from './ids.js';
import { nameOfRoute, type Route, type RouteList } from './route.js';

export interface RouteChoices {
  /** The routes of a file. Without them, the program's own are explored. */
  listed?: RouteList;
  /** Send only the routes with these names, such as `GET /users/:id`. */
  only?: readonly string[];
}

/** Gives each route the pattern under which the program has registered it, so that a report has the source's words. */
function inProgramsWords(routes: Route[], registered: readonly RegisteredRoute[]): Route[] {
  const match = routeMatcher(registered);
  return routes.map((route) => {
    const path = fill(route.path, { number: 1, ids: 'known', captured: new Map() });
    return { ...route, pattern: match(route.method, path) ?? route.pattern };
  });
}

/** Returns the routes to send, and the names of the program's routes that are left out. */
export function chooseRoutes(
  { listed, only }: RouteChoices,
  registered: readonly RegisteredRoute[],
): RouteList & { leftOut: string[] } {
  const explored = exploreRoutes(registered);
  const all = listed ? inProgramsWords(listed.routes, registered) : explored.routes;
  const chosen = (only ?? []).flatMap((name) => {
    const found = all.filter((route) => nameOfRoute(route) === name);
    const [, method, pattern] = /^(GET|HEAD) (\/\S*)$/.exec(name) ?? [];
    if (found.length > 0 || (!listed && pattern)) return found.length > 0 ? found : toRoute({ method, pattern });
    const names = all.map(nameOfRoute);
    const advice = suggest(name, names) || ` Give a method and a pattern, such as "${names[0] ?? 'GET /users/:id'}".`;
    throw new InputError('BAD_USAGE', `The load has no route "${name}".${advice}`);
  });
  // A route whose response the others use is sent in any case: a login, or the collection that gives them real ids.
  const suppliesIds = ({ pattern, method }: Route): boolean =>
    /^(GET|POST)$/.test(method) &&
    chosen.some((route) => route.path.includes('{id=') && route.pattern.startsWith(`${pattern}/:`));
  const routes = only
    ? [...all.filter((route) => (route.captures || suppliesIds(route)) && !chosen.includes(route)), ...chosen]
    : all;
  if (routes.length === 0) {
    const found =
      explored.leftOut.length > 0
        ? 'has no GET route'
        : 'has no route of Express, Fastify, Koa, Hono, NestJS, Next.js or Nuxt';
    throw new InputError(
      'NO_ROUTES',
      `The program ${found}. Describe its requests in a file, and pass that to --requests.`,
    );
  }
  const sent = new Set(routes.map(nameOfRoute));
  const others = only ? [] : [...explored.routes.map(nameOfRoute), ...explored.leftOut];
  return { routes, notes: [...(listed?.notes ?? [])], leftOut: others.filter((name) => !sent.has(name)) };
}
