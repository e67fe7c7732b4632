import { maskPath } from '../../../portable/route-pattern.js';
import type { Route, RouteList } from '../../route.js';
import { type Fields, fieldsOf, listOf, looksLikeJson, stringOf } from '../documents.js';
import { counted, fault, routeLimiter } from '../faults.js';
import { type Headers, headerOf, sendableHeaders } from '../headers.js';
import { MULTIPART_TYPE, multipartBody } from '../multipart.js';
import { isSecretName } from '../names.js';
import { encodeComponent, encodeTarget } from '../placeholders.js';
import { type Entry, entryOf, isAsset, ownHosts } from './entries.js';
import { RecordedIds } from './recorded-ids.js';

/** With these headers, a server would compress its answers or give only a status of 304 or 412. */
const NOT_REPLAYED = /^(?:accept-encoding|if-(?:none-match|match|modified-since|unmodified-since|range))$/;

export function readHar(document: Fields, file: string): RouteList {
  const { entries } = fieldsOf(document.log);
  if (!Array.isArray(entries)) throw fault(file, 'log.entries is missing or is not a list');
  let kept = entries
    .map((entry, at) => entryOf(entry, `${file}, log.entries[${at}]`))
    .filter(({ url }) => /^(?:http|ws)s?:$/.test(url.protocol));
  const notes: string[] = [];
  const leaveOut = (test: (entry: Entry) => boolean, what: string) => {
    const before = kept.length;
    kept = kept.filter((entry) => !test(entry));
    if (kept.length < before) notes.push(`Left out ${counted(before - kept.length, 'request')} ${what}.`);
  };
  const isOwn = ownHosts(kept);
  leaveOut((entry) => !isOwn(entry), 'to third-party hosts');
  leaveOut(isAsset, 'for static assets');
  leaveOut(({ headers }) => headerOf(headers, 'access-control-request-method') !== undefined, 'of CORS preflight');
  leaveOut(({ postData }) => postData.encoding === 'base64', 'with a binary body');

  const secrets = new Set(kept.flatMap(({ headers }) => secretsOf(headers)));
  const chosen = new Map<string, Entry>();
  for (const entry of kept) {
    const key = keyOf(entry, secrets);
    const known = chosen.get(key);
    if (!known || (!succeeded(known) && succeeded(entry))) chosen.set(key, entry);
  }
  const limited = routeLimiter(file);
  return { routes: [...chosen.values()].map((entry) => limited(routeOf(entry, secrets))), notes };
}

const succeeded = ({ status }: Entry): boolean => status >= 100 && status < 400;

const isWebSocket = ({ url, headers }: Entry): boolean =>
  url.protocol.startsWith('ws') || headerOf(headers, 'upgrade')?.toLowerCase() === 'websocket';

/** A short value, as in the cookie `lang=en`, is no secret and may well be a word or an id of a path. */
function secretsOf(headers: Headers): string[] {
  const values = headers.flatMap(([name, value]) => {
    if (name === 'cookie') return value.split(';').map((cookie) => cookie.slice(cookie.indexOf('=') + 1).trim());
    return isSecretName(name) ? [value.replace(/^\w+ /, '')] : [];
  });
  return values.filter((value) => value.length >= 8);
}

function patternOf({ url }: Entry, secrets: Set<string>): string {
  const segments = url.pathname.split('/');
  return maskPath(segments.map((segment) => (secrets.has(segment) ? ':id' : segment)).join('/'));
}

/** Recordings with one key are one route. Capitalized words and GraphQL operations tell apart what a pattern joins. */
function keyOf(entry: Entry, secrets: Set<string>): string {
  const words = entry.url.pathname.match(/(?<=\/)[A-Z][a-z][a-zA-Z]*(?=\/|$)/g);
  const operation = /"operationName"\s*:\s*"(\w+)"/.exec(stringOf(entry.postData.text))?.[1];
  return [entry.method, entry.url.port, patternOf(entry, secrets), isWebSocket(entry), words, operation].join(' ');
}

function bodyOf({ postData, headers }: Entry, ids: RecordedIds): { body: string; type: string } {
  const type = headerOf(headers, 'content-type') ?? stringOf(postData.mimeType);
  const text = stringOf(postData.text);
  const parts = listOf(postData.params)
    .map(fieldsOf)
    .map(({ name, value, fileName, contentType }) => ({
      name: stringOf(name),
      value: stringOf(value),
      fileName: stringOf(fileName),
      type: stringOf(contentType),
    }));
  if (text === '' && parts.length > 0) {
    if (/^multipart\//i.test(type)) return { body: multipartBody(parts), type: MULTIPART_TYPE };
    // Some tools record the fields encoded, and others decoded.
    const encode = (part: string) => (/%[\da-f]{2}/i.test(part) && !/[ &=]/.test(part) ? part : encodeComponent(part));
    const form = parts.map(({ name, value }) => `${encode(name)}=${encode(value)}`).join('&');
    return { body: ids.inFields(form), type: type || 'application/x-www-form-urlencoded' };
  }
  if (looksLikeJson(text)) return { body: ids.inJson(text), type };
  return { body: /urlencoded/i.test(type) ? ids.inFields(text) : text, type };
}

function routeOf(entry: Entry, secrets: Set<string>): Route {
  const { url } = entry;
  const ids = new RecordedIds(secrets);
  const { body, type } = isWebSocket(entry)
    ? { body: ids.inJson(entry.firstMessage ?? ''), type: '' }
    : bodyOf(entry, ids);
  const headers = entry.headers.filter(([name]) => !NOT_REPLAYED.test(name) && name !== 'content-type');
  if (type) headers.push(['content-type', type]);
  return {
    method: isWebSocket(entry) ? 'GET' : entry.method,
    pattern: patternOf(entry, secrets),
    path: encodeTarget(ids.inPath(url.pathname) + ids.inFields(url.search)),
    headers: sendableHeaders(headers, entry.place),
    ...(body !== '' && { body }),
    ...(isWebSocket(entry) && { isWebSocket: true as const }),
    ...(url.port !== '' && { port: Number(url.port) }),
  };
}
