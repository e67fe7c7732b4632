import type { RouteList } from '../route.js';
import {
  checkSize,
  fieldsOf,
  isYamlName,
  looksLikeJson,
  parseDocument,
  readDocumentText,
  readLimited,
} from './documents.js';
import { fault } from './faults.js';
import { readHar } from './har/read-har.js';
import { readHttp } from './http/read-http.js';
import { MAX_TEXT_BYTES } from './limits.js';
import { readOpenApi } from './openapi/read-openapi.js';

const WHAT = 'the requests in';
const FORMATS = 'a .http file, a HAR recording or an OpenAPI 3 document';

/** Reads a `.http` file, a HAR recording or an OpenAPI 3 document. The list has at least one route. */
export async function readRequests(file: string): Promise<RouteList> {
  const list = await readAnyFormat(file);
  if (list.routes.length === 0) {
    throw fault(file, ['it has no request that can be sent.', ...list.notes].join(' ').replace(/\.$/, ''));
  }
  return list;
}

async function readAnyFormat(file: string): Promise<RouteList> {
  const isHttpName = /\.(?:http|rest)$/i.test(file);
  const text = isHttpName ? readLimited(file, WHAT, MAX_TEXT_BYTES) : readDocumentText(file, WHAT);
  if (text.trim() === '') throw fault(file, 'it is empty');
  if (!looksLikeJson(text)) {
    // A `.http` file may have a line that starts with `openapi:` in a body, so a request line decides first.
    const hasRequest = /^(?:(?:GET|POST|PUT|PATCH|DELETE|HEAD|OPTIONS|WEBSOCKET|GRAPHQL) +\S|https?:\/\/)/m.test(text);
    const hasVersion = /^["']?(?:openapi|swagger)["']? *:/m.test(text);
    if (hasRequest || (isHttpName && !hasVersion)) {
      checkSize(file, text.length, MAX_TEXT_BYTES);
      return readHttp(text, file);
    }
    if (!hasVersion && !isYamlName(file)) throw fault(file, `it is not ${FORMATS}`);
  }
  const document = fieldsOf(await parseDocument(text, file));
  if ('log' in document) return readHar(document, file);
  if ('openapi' in document) return readOpenApi(document, file);
  if ('swagger' in document) {
    throw fault(file, 'it is a Swagger 2 document. Convert it to OpenAPI 3, for example with swagger2openapi');
  }
  throw fault(file, `it is not ${FORMATS}. It has neither "log" nor "openapi" at the top`);
}
