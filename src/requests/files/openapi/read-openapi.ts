import { isRecord } from '../../../input/read-text.js';
import { nameOfRoute, type Route, type RouteList } from '../../route.js';
import { type Fields, fieldsOf, listOf, stringOf } from '../documents.js';
import { fault, routeLimiter } from '../faults.js';
import { type Headers, sendableHeaders } from '../headers.js';
import { encodeTarget } from '../placeholders.js';
import { bodyOf } from './bodies.js';
import { References } from './references.js';
import { headerText, pairsOf, pathText, toJson } from './serialize.js';
import { Values } from './values.js';

/** The methods, in the order in which their routes are sent. */
const METHODS = ['post', 'put', 'get', 'query', 'head', 'options', 'trace', 'patch', 'delete'];
const TEMPLATE = /\{([^{}]+)\}/g;

export async function readOpenApi(document: Fields, file: string): Promise<RouteList> {
  if (!/^3(?:\.|$)/.test(String(document.openapi)))
    throw fault(file, '"openapi" must be a version such as 3.0.3 or 3.1.0');
  const references = await References.load(document, file);
  const values = new Values(references);
  const limited = routeLimiter(file);
  const routes: Route[] = [];
  const notes: string[] = [];
  for (const [template, written] of Object.entries(references.resolve(document.paths, `${file}, paths`))) {
    if (template.startsWith('x-')) continue;
    if (!template.startsWith('/')) throw fault(`${file}, path ${template}`, 'a path must start with a slash');
    const item = { ...references.resolve(written, `${file}, path ${template}`), ...fieldsOf(written) };
    for (const method of METHODS.filter((name) => name in item)) {
      values.begin(`${file}, ${method.toUpperCase()} ${template}`);
      if (!isRecord(item[method])) throw fault(values.place, 'an operation must be an object');
      const operation = references.resolve(item[method], values.place);
      const [server] = [operation, item, document].flatMap(({ servers }) =>
        listOf(servers).map(fieldsOf).toSorted(localFirst),
      );
      const parameters = [...listOf(item.parameters), ...listOf(operation.parameters)];
      const route = routeOf(method.toUpperCase(), template, baseOf(server ?? {}, values.place), parameters, values);
      const requestBody = references.resolve(operation.requestBody, values.place);
      const body = method === 'get' || method === 'head' ? undefined : bodyOf(requestBody, values);
      if (body?.text !== undefined) {
        route.body = body.text;
        route.headers.push(...sendableHeaders([['content-type', body.type]], values.place));
      } else if (body && requestBody.required) {
        notes.push(`Left out ${nameOfRoute(route)}, because its body of type ${body.type} has no example as text.`);
        continue;
      }
      routes.push(limited(route));
    }
  }
  for (const place of values.guessed) notes.push(`${place}: no value was found for a pattern. Give it an example.`);
  return { routes: routes.sort(inSendingOrder), notes };
}

/** A parent is created before its children, and deleted after them. */
function inSendingOrder(a: Route, b: Route): number {
  const rank = ({ method }: Route) => METHODS.indexOf(method.toLowerCase());
  const depth = ({ method, pattern }: Route) => (pattern.split(':').length - 1) * (method === 'DELETE' ? -1 : 1);
  return rank(a) - rank(b) || depth(a) - depth(b);
}

function localFirst(a: Fields, b: Fields): number {
  const isLocal = ({ url }: Fields) => Number(/\/\/(?:localhost|127\.0\.0\.1)\b/.test(stringOf(url)));
  return isLocal(b) - isLocal(a);
}

interface Base {
  path: string;
  port: number;
}

function baseOf(server: Fields, place: string): Base {
  const url = stringOf(server.url).replace(TEMPLATE, (written, name: string) => {
    const variable = fieldsOf(fieldsOf(server.variables)[name]);
    return String(variable.default ?? listOf(variable.enum)[0] ?? written);
  });
  const [, host = '', rest] = /^((?:[^/]*:)?\/\/[^/]*|[^/]*:\d+|[\w-]+\.[^/]+|\{[^/]*)?([^?#]*)/.exec(url) ?? [];
  if (rest.includes('{')) throw fault(place, "a variable in the server's path has no default");
  const segments = rest.split('/').filter((segment) => !/^\.*$/.test(segment));
  return { path: segments.map((segment) => `/${segment}`).join(''), port: Number(/:(\d+)$/.exec(host)?.[1]) };
}

function routeOf(method: string, template: string, base: Base, written: unknown[], values: Values): Route {
  // A parameter of the operation replaces the one of its path that has the same name and location.
  const resolved = written.map((parameter) => values.references.resolve(parameter, values.place));
  const parameters = new Map(resolved.map((parameter) => [`${parameter.in} ${parameter.name}`, parameter]));
  const inPath = new Map<string, string>();
  const query: string[] = [];
  const headers: Headers = [];
  for (const parameter of parameters.values()) {
    const name = String(parameter.name ?? '');
    if (!name || !parameter.in) throw fault(values.place, 'a parameter has no "name" or no "in"');
    if (parameter.in === 'body' || parameter.in === 'formData') {
      throw fault(values.place, `the parameter ${name} is written as in Swagger 2. Use requestBody`);
    }
    // The specification says that parameters for these three headers are ignored.
    if (parameter.in === 'header' && /^(?:accept|content-type|authorization)$/i.test(name)) continue;
    const [mediaType, media] = Object.entries(fieldsOf(parameter.content))[0] ?? ['', {}];
    const schema = parameter.schema ?? fieldsOf(media).schema;
    const isInPath = parameter.in === 'path';
    if (!isInPath && !parameter.required && (parameter.deprecated || !values.isWorthSending(name, schema))) continue;
    const example = values.exampleOf(parameter) ?? values.exampleOf(fieldsOf(media));
    const made = values.valueFor(schema, { name, example, isInPath });
    const value = mediaType.includes('json') ? toJson(made) : made;
    if (isInPath) inPath.set(name, pathText(name, value, parameter));
    else if (parameter.in === 'header') headers.push([name, headerText(value, parameter)]);
    else if (parameter.in === 'cookie') headers.push(['cookie', pairsOf(name, value, parameter).join('; ')]);
    else query.push(...pairsOf(name, value, parameter));
  }
  const [filled] = template.replace(TEMPLATE, (_, name: string) => inPath.get(name) ?? '{id=1}').split('#');
  const search = query.length > 0 ? (filled.includes('?') ? '&' : '?') + query.join('&') : '';
  return {
    method,
    pattern:
      base.path +
      template.replace(/[?#].*/s, '').replace(TEMPLATE, (_, name: string) => `:${name.replace(/\W/g, '_')}`),
    path: encodeTarget(base.path + filled + search),
    headers: sendableHeaders(headers, values.place),
    ...(base.port > 0 && { port: base.port }),
  };
}
