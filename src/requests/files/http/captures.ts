import type { Capture } from '../../route.js';
import type { WrittenRequest } from './parse-http.js';

/** A value in the response to a request of the file. */
export interface Source extends Omit<Capture, 'name'> {
  request: WrittenRequest;
}

const KEY = /\??\.([\w$-]+)|\[(\d+)\]|\[["']([^"']*)["']\]/g;

/** Splits a plain path such as `.items[0].id`. A path with a filter, a wildcard or a call gives nothing. */
function keysOf(path: string): string[] | undefined {
  if (path.replace(KEY, '') !== '') return undefined;
  return [...path.matchAll(KEY)].map(([, name, index, quoted]) => name ?? index ?? quoted);
}

/** Understands REST Client's `login.response.body.$.token` and `login.response.headers.X-Token`. */
export function namedSource(reference: string, named: Map<string | undefined, WrittenRequest>): Source | undefined {
  const [, name, part, path] = /^([^.]+)\.response\.(body|headers)\.(.+)$/.exec(reference) ?? [];
  const request = name && named.get(name);
  if (!request) return undefined;
  if (part === 'headers') return { request, from: 'header', keys: [path.toLowerCase()] };
  const keys = path === '*' ? [] : keysOf(path.startsWith('$') ? path.slice(1) : `.${path}`);
  return keys && { request, from: 'body', keys };
}

const SET = /client\.(?:variables\.)?global\.set\(\s*["']([^"']+)["']\s*,\s*((?:[^()\n]|\([^()\n]*\)){1,300})\)/g;

/** Finds the variables that JetBrains' handlers set straight from a response. The scripts are only read. */
export function scriptSources(requests: WrittenRequest[]): Map<string, Source[]> {
  const sources = new Map<string, Source[]>();
  for (const request of requests) {
    for (const [, name, written] of request.script.replace(/^[ \t]*\/\/.*/gm, '').matchAll(SET)) {
      const value = written.trim();
      const header = /^response\.headers\.valueOf\(\s*["']([^"']+)["']\s*\)$/.exec(value)?.[1];
      const inBody = value.startsWith('response.body') ? keysOf(value.slice('response.body'.length)) : undefined;
      const keys = header ? [header.toLowerCase()] : inBody;
      if (!keys) continue;
      const known = sources.get(name) ?? [];
      known.push({ request, from: header ? 'header' : 'body', keys });
      sources.set(name, known);
    }
  }
  return sources;
}
