import { type Fields, fieldsOf, listOf, stringOf } from '../documents.js';
import { fault } from '../faults.js';
import { type Headers, HTTP_TOKEN, headerOf } from '../headers.js';

export interface Entry {
  place: string;
  method: string;
  url: URL;
  headers: Headers;
  postData: Fields;
  status: number;
  /** Chrome's type of resource, Fetch's destination and the response's media type, as far as they are recorded. */
  kinds: string[];
  firstMessage?: string;
}

const pairsOf = (list: unknown): Headers =>
  listOf(list).map((pair) => [stringOf(fieldsOf(pair).name), String(fieldsOf(pair).value ?? '')]);

export function entryOf(value: unknown, place: string): Entry {
  const entry = fieldsOf(value);
  const request = fieldsOf(entry.request);
  const response = fieldsOf(entry.response);
  const method = stringOf(request.method).toUpperCase();
  if (!URL.canParse(stringOf(request.url))) throw fault(place, 'request.url is missing or is not an absolute URL');
  if (!HTTP_TOKEN.test(method) && /^(?:http|ws)/.test(stringOf(request.url))) {
    throw fault(place, 'request.method is missing or is not a method');
  }
  const headers = pairsOf(request.headers).map(([name, text]): Headers[number] => [name.toLowerCase(), text]);
  const cookies = pairsOf(request.cookies).map((pair) => pair.join('='));
  if (cookies.length > 0 && !headerOf(headers, 'cookie')) headers.push(['cookie', cookies.join('; ')]);
  const sent = listOf(entry._webSocketMessages)
    .map(fieldsOf)
    .find(({ type, opcode }) => type === 'send' && opcode !== 2);
  return {
    place,
    method,
    url: new URL(stringOf(request.url)),
    headers,
    postData: fieldsOf(request.postData),
    status: Number(response.status),
    kinds: [entry._resourceType, headerOf(headers, 'sec-fetch-dest'), fieldsOf(response.content).mimeType].map(
      stringOf,
    ),
    firstMessage: stringOf(sent?.data) || undefined,
  };
}

const ASSET_NAME =
  /\.(?:[cm]?js|css|map|png|jpe?g|gif|svg|ico|webp|avif|woff2?|[ot]tf|eot|mp[34]|webm|wasm|webmanifest)$/i;
const ASSET_KIND = /^(?:script|style|stylesheet|font|manifest)$|^(?:text\/css|font\/|\w+\/(?:x-)?javascript)/;

/** An image with no extension is not counted, because a route such as `/avatars/7` makes it. */
export const isAsset = ({ method, url, kinds }: Entry): boolean =>
  method === 'GET' && (ASSET_NAME.test(url.pathname) || kinds.some((kind) => ASSET_KIND.test(kind)));

const isLocal = (host: string): boolean =>
  /^(?:127(?:\.\d+){3}|0\.0\.0\.0|\[::1?\]|[\w-]+|host\.docker\.internal)$|\.localhost$/.test(host);

/** Under these suffixes, each name belongs to another owner. */
const PUBLIC_SUFFIX =
  /\.(?:(?:co|com|org|net|ac|gov|edu)\.[a-z]{2}|(?:vercel|netlify|web|run)\.app|github\.io|herokuapp\.com|onrender\.com|(?:fly|pages|workers)\.dev|azurewebsites\.net)$/;

function siteOf(host: string): string {
  if (/^[\d.]+$/.test(host)) return host;
  return host
    .split('.')
    .slice(PUBLIC_SUFFIX.test(host) ? -3 : -2)
    .join('.');
}

/** Returns a test for the page's own hosts, which are the local ones and those of the first document's site. */
export function ownHosts(entries: Entry[]): (entry: Entry) => boolean {
  const page = entries.find(({ kinds: [type, destination, media] }) =>
    type || destination ? (type || destination) === 'document' : media.startsWith('text/html'),
  );
  const site = page ? siteOf(page.url.hostname) : likeliestSite(entries);
  return ({ url }) => isLocal(url.hostname) || siteOf(url.hostname) === site;
}

/** A recording that began after its page had loaded has no document. Its requests may still name the page. */
function likeliestSite(entries: Entry[]): string | undefined {
  if (entries.some(({ url }) => isLocal(url.hostname))) return undefined;
  const counts = new Map<string, number>();
  for (const { url } of entries) counts.set(siteOf(url.hostname), (counts.get(siteOf(url.hostname)) ?? 0) + 1);
  const referrers = entries.map(({ headers }) => headerOf(headers, 'referer') ?? '').filter((url) => URL.canParse(url));
  const named = referrers.map((url) => siteOf(new URL(url).hostname)).find((site) => counts.has(site));
  return named ?? [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}
