// Next.js and Nuxt make routes of files, and list them in their build output.
import fs from 'node:fs';
import path from 'node:path';
import { isRecord, readJson } from '../input/read-text.js';
import type { RegisteredRoute } from '../portable/route-pattern.js';

const textOf = (file: string): string => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '');

function manifestOf(file: string): Record<string, unknown> {
  const manifest = fs.existsSync(file) ? readJson(file, "Next.js's manifest") : undefined;
  return isRecord(manifest) ? manifest : {};
}

function nextRoutes(folder: string): RegisteredRoute[] {
  const inBuild = (file: string) => manifestOf(path.join(folder, '.next', file));
  const { basePath = '' } = inBuild('routes-manifest.json');
  const pages = [
    ...Object.values(inBuild('app-path-routes-manifest.json')),
    ...Object.keys(inBuild('server/pages-manifest.json')),
  ];
  return pages
    .map(String)
    .filter((page) => !/^\/(_|404$|500$|favicon\.ico$)/.test(page))
    .map((page) =>
      page.replace(/\[+\.\.\.(\w+)\]+/g, '*$1').replace(/\[([\w-]+)\]/g, (_, name) => `:${name.replaceAll('-', '_')}`),
    )
    .map((page) => ({ method: 'GET', pattern: `${basePath}${page}`.replace(/(?<=.)\/$/, '') }));
}

/** Nitro's server lists its handlers, and the renderer its pages, as object literals in their bundles. */
function nuxtRoutes(script: string): RegisteredRoute[] {
  const chunks = path.join(path.dirname(script), 'chunks');
  const nitro = ['nitro/nitro.mjs', '_/nitro.mjs', 'runtime.mjs']
    .map((file) => textOf(path.join(chunks, file)))
    .join('');
  if (!nitro) return [];
  const handlers = [
    ...nitro.matchAll(/\{ route: '([^']+)', handler: \w+, lazy: \w+, middleware: false, method: "?(\w+)"? \}/g),
  ]
    .filter(([, route]) => !/^\/(__|\*\*$)/.test(route))
    .map(([, route, method]) => ({
      method: method === 'undefined' ? 'ALL' : method.toUpperCase(),
      pattern: route.replace(/\*\*:?/, '*'),
    }));
  const listed = /const _routes = \[.*?\n\];/s.exec(textOf(path.join(chunks, 'build/server.mjs')))?.[0] ?? '';
  // A nested page's path is relative to that of the page above it, which is indented less.
  const above: string[] = [];
  const pages = [...listed.matchAll(/^( +)path: "([^"]*)"/gm)].map(([, indent, own]) => {
    above.length = Math.max(0, indent.length / 4 - 1);
    above.push(own.startsWith('/') ? own : path.posix.join(above.at(-1) ?? '/', own));
    return above[above.length - 1].replace(/:(\w+)\(\.\*\)\*/g, '*$1').replace(/\(\)|\?/g, '');
  });
  return [...handlers, ...(pages.length > 0 ? pages : ['/']).map((pattern) => ({ method: 'GET', pattern }))];
}

/** The routes in the build that a process serves, given its main script and its working directory. */
export function builtRoutes(script: string | undefined, folder: string): RegisteredRoute[] {
  const isNext = /[\\/](next[\\/]dist|\.next)[\\/]/.test(script ?? '') || fs.existsSync(path.join(folder, '.next'));
  const ofNext = isNext ? [...new Set([folder, path.dirname(script ?? folder)])].flatMap(nextRoutes) : [];
  return [...ofNext, ...(script ? nuxtRoutes(script) : [])];
}
