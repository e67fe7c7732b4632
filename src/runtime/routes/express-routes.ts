// Reads the routes of Express 4 and 5. Neither keeps the path at which a router is mounted, only its regular expression.
import type { RegisteredRoute } from '../../portable/route-pattern.js';
import { hiddenOf, isObject, ownValue, scopesOf } from '../excerpt/reflection.js';

interface Layer {
  route?: { path: unknown; methods: Record<string, boolean> };
  handle?: { stack?: Layer[]; __original?: { stack?: Layer[] } };
  /** Express 4 has these two, and Express 5 has them in the scope of each of its `matchers`. */
  regexp?: RegExp;
  keys?: { name: string | number }[];
  matchers?: object[];
}

/** Routers may be mounted in each other in a loop. */
const MAX_DEPTH = 10;
const PARAMETER = /\(\?:(\\\/)?\(\[\^\\?\/\]\+\??\)\)|\(\[\^\\?\/\]\+\??\)/g;

function mountPathOf({ regexp, keys, matchers }: Layer): string | undefined {
  const variables = new Map(matchers?.length ? scopesOf(hiddenOf(matchers[0]))[0]?.variables : []);
  const expression = regexp ?? variables.get('regexp');
  const names = ((regexp ? keys : (variables.get('keys') as Layer['keys'])) ?? []).map(({ name }) => name);
  if (!(expression instanceof RegExp)) return undefined;
  const path = expression.source
    .replace(PARAMETER, (_, slash = '') => `${slash}:${names.shift()}`)
    .replace(/^\^|(\\\/\?|\(\?:\\\/\$\)\?)?\(\?=\\\/\|\$\)$/g, '')
    .replace(/^\(\?:(.*)\)$/, '$1')
    .replace(/\\(.)/g, '$1');
  return /^[\w/:.~-]*$/.test(path) ? path : undefined;
}

function routesIn(stack: Layer[], prefix: string, depth: number): RegisteredRoute[] {
  return stack.flatMap((layer) => {
    const { route, handle } = layer;
    if (route) {
      const methods = route.methods._all ? ['ALL'] : Object.keys(route.methods);
      const paths = [route.path].flat().filter((path) => typeof path === 'string');
      return paths.flatMap((path) => methods.map((method) => ({ method, pattern: prefix + path })));
    }
    // Tracing libraries wrap a router, and keep the original.
    const inner = handle?.stack ?? handle?.__original?.stack;
    const mountPath = Array.isArray(inner) && depth < MAX_DEPTH ? mountPathOf(layer) : undefined;
    return inner && mountPath !== undefined ? routesIn(inner, prefix + mountPath, depth + 1) : [];
  });
}

/** Returns no routes for anything but an Express app. */
export function expressRoutes(app: object): RegisteredRoute[] {
  if (typeof app !== 'function' || !isObject(ownValue(app, 'settings')) || !ownValue(app, 'mountpath')) return [];
  // Express 4 has a `router` too, whose getter throws.
  const router: unknown = Reflect.get(app, 'lazyrouter' in app ? '_router' : 'router');
  const stack: unknown = isObject(router) ? Reflect.get(router, 'stack') : undefined;
  const prefix = String((app as unknown as { path?(): unknown }).path?.() ?? '');
  return Array.isArray(stack) ? routesIn(stack, prefix.replace(/\/$/, ''), 0) : [];
}
