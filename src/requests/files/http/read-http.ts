import { maskPath } from '../../../portable/route-pattern.js';
import type { Route, RouteList } from '../../route.js';
import { counted, fault, routeLimiter } from '../faults.js';
import { type Headers, headerOf, sendableHeaders } from '../headers.js';
import { isIdName, isSecretName } from '../names.js';
import { encodeTarget } from '../placeholders.js';
import { BINARY, bodyOf, firstMessage, graphqlBody } from './bodies.js';
import { type Line, parseHttp, type WrittenRequest } from './parse-http.js';
import { Variables } from './variables.js';

/** This character marks an undefined variable in a URL. A text file cannot have it. */
const UNDEFINED = '\0';

export function readHttp(text: string, file: string): RouteList {
  const parsed = parseHttp(text, file);
  const variables = new Variables(parsed, file);
  const notes = new Set(variables.environment.note ? [variables.environment.note] : []);
  const limited = routeLimiter(file);
  const built = parsed.requests.flatMap((request) => {
    const route = routeOf(request, variables, notes);
    return route ? [{ request, route: limited(route) }] : [];
  });
  if (parsed.skipped > 0) {
    notes.add(`Did not run ${counted(parsed.skipped, 'script')} or other instructions for the editor in ${file}.`);
  }
  const routes = built.map(({ request, route }) => {
    const captures = variables.captures.get(request);
    return captures ? { ...route, captures } : route;
  });
  return { routes, notes: [...notes] };
}

function splitUrl(url: string) {
  const [, scheme = '', authority, rest] = /^(?:([a-z\0]+):\/\/)?([^/?#]*)([^#]*)/i.exec(url) ?? [];
  return { scheme: scheme.toLowerCase(), authority, rest, path: rest.startsWith('/') ? rest : `/${rest}` };
}

function targetOf(line: Line, variables: Variables, notes: Set<string>) {
  const missing: string[] = [];
  const ifUndefined = (name: string) => {
    missing.push(name);
    return UNDEFINED;
  };
  const url = variables.expand(line, { ifUndefined });
  const { scheme, authority, rest, path } = splitUrl(url);
  const inHost = (scheme + authority).split(UNDEFINED).length - 1;
  if (rest.includes(UNDEFINED)) throw variables.undefinedError(missing[inHost], line);
  if (url === UNDEFINED) throw variables.undefinedError(missing[0], line);
  if (url.startsWith(UNDEFINED))
    notes.add(`{{${missing[0]}}} is not defined, and was taken for a host with no base path.`);
  if (url.startsWith('{{')) return undefined;

  const hides = (name: string) => isIdName(name) || isSecretName(name);
  const masked = maskPath(splitUrl(variables.expand(line, { ifUndefined, hides })).path);
  return { scheme, authority, path: encodeTarget(path), pattern: masked };
}

/** Both editors encode `Basic user password`, and REST Client also encodes `Basic user:password`. */
function authorization(value: string): string {
  const [, user, password] = /^basic\s+([^\s:]+)[\s:]\s*(.*)$/i.exec(value) ?? [];
  return user === undefined ? value : `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

function headersOf(request: WrittenRequest, variables: Variables, notes: Set<string>): Headers {
  return request.headers.flatMap(([written, line]): Headers => {
    const name = variables.expand({ ...line, text: written }).toLowerCase();
    const value = variables.expand(line, name === 'host' ? { ifUndefined: () => '' } : {});
    if (name !== 'authorization') return [[name, value]];
    if (/^basic\s.*\{\{/i.test(value) && authorization(value) !== value) {
      throw fault(variables.placeOf(line), 'a value from a response cannot be a part of Basic authorization');
    }
    if (!/^(?:digest|aws|cognito|ntlm)\s+[^\s=]+\s/i.test(value)) return [[name, authorization(value)]];
    notes.add(`Left out the authorization at ${variables.placeOf(line)}, which needs a handshake or a signature.`);
    return [];
  });
}

function routeOf(request: WrittenRequest, variables: Variables, notes: Set<string>): Route | undefined {
  const place = variables.placeOf(request.url);
  const leaveOut = (why: string) => void notes.add(`Left out the request at ${place}, because ${why}.`);
  if (request.method === 'GRPC') return leaveOut('it is gRPC');
  const target = targetOf(request.url, variables, notes);
  if (!target) return leaveOut('its URL comes from a response');
  if (!/^(?:https?|wss?|\0|)$/.test(target.scheme)) return leaveOut('it is neither HTTP nor a WebSocket');

  const written = headersOf(request, variables, notes);
  const isWebSocket = request.method === 'WEBSOCKET' || target.scheme.startsWith('ws');
  const isMarker = ([name, value]: Headers[number]) => name === 'x-request-type' && /^graphql$/i.test(value);
  const isGraphql = request.method === 'GRAPHQL' || written.some(isMarker);
  const headers = sendableHeaders(
    written.filter((header) => !isMarker(header)),
    place,
  );
  const credentials = /^([^\0]*:[^\0]*)@/.exec(target.authority)?.[1];
  if (credentials && !headerOf(headers, 'authorization'))
    headers.push(['authorization', authorization(`Basic ${credentials}`)]);

  let body = bodyOf(request.body, headerOf(headers, 'content-type') ?? '', variables);
  if (body === BINARY) return leaveOut('its body is a file that is not text');
  if (isWebSocket) body = firstMessage(body);
  else if (isGraphql) {
    body = graphqlBody(body);
    if (!headerOf(headers, 'content-type')) headers.push(['content-type', 'application/json']);
  }

  const method = isWebSocket ? 'GET' : request.method === 'GRAPHQL' ? 'POST' : request.method;
  const port = Number(/:(\d{1,5})$/.exec(target.authority || (headerOf(written, 'host') ?? ''))?.[1]);
  return {
    method,
    pattern: target.pattern,
    path: target.path,
    headers,
    ...(body !== '' && { body }),
    ...(isWebSocket && { isWebSocket }),
    ...(port > 0 && { port }),
  };
}
