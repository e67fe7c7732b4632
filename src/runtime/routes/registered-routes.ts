// Finds a program's routers among its live objects, by their shapes. That needs no hook, and works in a bundle too.
import { types } from 'node:util';
import type { RegisteredRoute } from '../../portable/route-pattern.js';
import { isObject, ownValue } from '../excerpt/reflection.js';
import { liveObjects } from '../experiments/mirror.js';
import { expressRoutes } from './express-routes.js';

const listIn = (owner: unknown, key: string): unknown[] => {
  const list = isObject(owner) && !types.isProxy(owner) ? ownValue(owner, key) : undefined;
  return Array.isArray(list) ? list : [];
};

const fieldOf = (owner: unknown, key: string): unknown => (isObject(owner) ? ownValue(owner, key) : undefined);

/** Drops what a framework adds to a parameter: a regular expression, or a mark that makes it optional. */
const plainPattern = (path: string): string =>
  path
    .replace(/(:\w+)(?:\([^/]*\)|\{[^/]*\})?[?+*]?/g, '$1')
    .replace(/\(\.\*\)/g, '*')
    .replace(/[{}]/g, '')
    .replace(/(?<=.)\/$/, '');

/** Fastify's router and Hono both list `{ method, path, handler }`. Hono lists its middleware too, under ALL. */
function listedRoutes(object: object): RegisteredRoute[] {
  // The nodes of Fastify's tree of routes repeat its list.
  if (Object.hasOwn(object, 'isLeafNode')) return [];
  const routes = listIn(object, 'routes').flatMap((route) => {
    const [method, path, handler] = ['method', 'path', 'handler'].map((key) => fieldOf(route, key));
    return typeof method === 'string' && typeof path === 'string' && typeof handler === 'function'
      ? { method, pattern: path }
      : [];
  });
  const isCatchAll = ({ method, pattern }: RegisteredRoute): boolean =>
    pattern.endsWith('*') && (method === 'ALL' || pattern.length <= 2);
  // Fastify answers 404 from a second router, which has each of its paths with and without a wildcard.
  const paths = new Set(routes.map(({ pattern }) => pattern));
  const isOfNotFound = [...paths].every((path) => path.endsWith('*') || paths.has(`${path.replace(/\/$/, '')}/*`));
  return isOfNotFound && routes.some(({ method }) => method === 'TRACE')
    ? []
    : routes.filter((route) => !isCatchAll(route));
}

/** The middleware of a Koa router refers to the router. */
function koaRoutes(app: object): RegisteredRoute[] {
  const layers = listIn(app, 'middleware').flatMap((middleware) => listIn(fieldOf(middleware, 'router'), 'stack'));
  return layers.flatMap((layer) => {
    const path = fieldOf(layer, 'path');
    const methods = typeof path === 'string' ? listIn(layer, 'methods') : [];
    return methods.map((method) => ({ method: String(method), pattern: String(path) }));
  });
}

/** A Hono app that is mounted in another is also listed by itself, without its prefix. */
function withoutMounted(lists: RegisteredRoute[][]): RegisteredRoute[][] {
  const isWithin = (inner: RegisteredRoute[], outer: RegisteredRoute[]): boolean =>
    inner.every(({ method, pattern }) =>
      outer.some((route) => route.method === method && route.pattern.endsWith(pattern.replace(/\/$/, ''))),
    );
  const size = (list: RegisteredRoute[]): number => list.reduce((sum, { pattern }) => sum + pattern.length, 0);
  return lists.filter((list) => !lists.some((other) => size(other) > size(list) && isWithin(list, other)));
}

/** The routes of every Express, Fastify, Koa and Hono app, and so of NestJS. It costs a walk over the heap. */
export function findRegisteredRoutes(): RegisteredRoute[] {
  const objects = liveObjects(Object.prototype).filter((object) => !types.isProxy(object));
  const listed = withoutMounted(objects.map(listedRoutes).filter(({ length }) => length > 0));
  const routes = [...objects.flatMap(expressRoutes), ...objects.flatMap(koaRoutes), ...listed.flat()].map((route) => ({
    method: route.method.toUpperCase(),
    pattern: plainPattern(route.pattern),
  }));
  return [...new Map(routes.map((route) => [`${route.method} ${route.pattern}`, route])).values()];
}
