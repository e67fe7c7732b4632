import type { Route } from '../route.js';
import { fault } from './faults.js';

export type Headers = Route['headers'];

export const HTTP_TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

const OF_CONNECTION =
  /^(?::.*|host|content-length|connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect|http2-settings|sec-websocket-(?:key|version|extensions))$/;

export const headerOf = (headers: Headers, name: string): string | undefined =>
  headers.find(([key]) => key === name)?.[1];

/** Drops the headers of a connection, joins cookies, and checks that Node can send the rest. */
export function sendableHeaders(headers: Headers, place: string): Headers {
  const kept: Headers = [];
  for (const [written, value] of headers) {
    const name = written.toLowerCase();
    if (OF_CONNECTION.test(name)) continue;
    if (!HTTP_TOKEN.test(name)) throw fault(place, 'the name of a header has a character that HTTP does not allow');
    if (/[^\t -~\x80-\uffff]/.test(value)) throw fault(place, `the header ${name} has a control character`);
    // Node writes a header as Latin-1, so other text is given to it as the bytes of UTF-8.
    const bytes = /[\u0100-\uffff]/.test(value) ? Buffer.from(value).toString('latin1') : value;
    const cookies = name === 'cookie' && kept.find(([key]) => key === name);
    if (cookies) cookies[1] += `; ${bytes}`;
    else kept.push([name, bytes]);
  }
  return kept;
}
