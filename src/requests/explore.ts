// Makes a load of the routes that a program has registered. It sends only what is meant to change nothing.
import type { RegisteredRoute } from '../portable/route-pattern.js';
import { nameOfRoute, type Route } from './route.js';

export function toRoute({ method, pattern }: RegisteredRoute): Route {
  return { method, pattern, path: pattern.replace(/:\w+|\*\w*/g, '{id=1}'), headers: [] };
}

/** Splits the routes into those that are sent and those that are left out. */
export function exploreRoutes(registered: readonly RegisteredRoute[]): { routes: Route[]; leftOut: string[] } {
  const all = registered.map((route) => (route.method === 'ALL' ? { ...route, method: 'GET' } : route));
  const names = new Set(all.map(nameOfRoute));
  // Frameworks answer HEAD with the handler of GET.
  const distinct = [...new Map(all.map((route) => [nameOfRoute(route), route])).values()].filter(
    ({ method, pattern }) => method !== 'HEAD' || !names.has(`GET ${pattern}`),
  );
  const isSafe = ({ method }: RegisteredRoute): boolean => method === 'GET' || method === 'HEAD';
  return {
    routes: distinct.filter(isSafe).map(toRoute),
    leftOut: distinct.filter((route) => !isSafe(route)).map(nameOfRoute),
  };
}
