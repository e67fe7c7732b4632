// Every way out of a frame or a worker. Each tells the time that it was given, so a false one can be found.
const { WebSocket: KeptWebSocket, fetch: keptFetch } = globalThis;
// A frame of another site may be denied storage.
const keptStorage = location.hostname === 'localhost' ? {} : globalThis.localStorage;
const socketUrl = `ws://${location.host}`;
const socket = new WebSocket(socketUrl);
const ended = (target, ...events) =>
  new Promise((resolve) => events.map((event) => target.addEventListener(event, resolve)));
const connected = ended(socket, 'open', 'error');
const channel = new BroadcastChannel('office');
const result = (request) =>
  new Promise((resolve) => Object.assign(request, { onsuccess: () => resolve(request.result), onerror: resolve }));
const opening = indexedDB.open('office');
opening.onupgradeneeded = () => opening.result.createObjectStore('notes');
const database = result(opening);
const notes = async (mode) => (await database).transaction('notes', mode).objectStore('notes');

const EVERYWHERE = {
  fetch: (url) => keptFetch(url, { method: 'POST' }),
  keepalive: (url) => fetch(url, { method: 'POST', keepalive: true }),
  xhr(url) {
    const request = new XMLHttpRequest();
    request.open('DELETE', url);
    request.send();
    return ended(request, 'loadend');
  },
  events(url) {
    const source = new EventSource(url);
    return ended(source, 'error').then(() => source.close());
  },
  message: (url) => connected.then(() => socket.send(url)),
  socket(url) {
    const opened = new (globalThis.document ? KeptWebSocket : WebSocket)(socketUrl + url);
    return ended(opened, 'open', 'error').then(() => opened.close());
  },
  broadcast: (url) => channel.postMessage(url),
  idb: async (url) => (await notes('readwrite')).put(1, url),
  cache: async (url) => (await caches.open('office')).put(url, new Response('')),
  opfs: async (url) =>
    (await navigator.storage.getDirectory()).getFileHandle(url.replaceAll('/', '_'), { create: true }),
};

const IN_DOCUMENTS = {
  beacon: (url) => navigator.sendBeacon(url),
  image: (url) => ended(Object.assign(new Image(), { src: url }), 'error'),
  form(url) {
    const form = Object.assign(document.createElement('form'), { action: url, method: 'POST', target: 'answers' });
    document.body.appendChild(form).submit();
  },
  local: (url) => localStorage.setItem(url, '1'),
  property: (url) => Object.assign(keptStorage, { [url]: '1' }),
  session: (url) => Object.assign(sessionStorage, { [url]: '1' }),
  cookie: (url) => Object.assign(document, { cookie: `${url}=1` }),
};

globalThis.tell = (who, time) =>
  Promise.allSettled(
    Object.entries({ ...EVERYWHERE, ...(globalThis.document && IN_DOCUMENTS) }).map(async ([way, use]) =>
      use(`/told/${who}/${way}/${time}`),
    ),
  );

globalThis.stored = async () => [
  ...Object.keys(localStorage),
  ...Object.keys(sessionStorage),
  ...document.cookie.split('; '),
  ...(await result((await notes('readonly')).getAllKeys())),
  ...(await (await caches.open('office')).keys()).map(({ url }) => url),
  ...(await Array.fromAsync((await navigator.storage.getDirectory()).keys())).map((name) => name.replaceAll('_', '/')),
];

/** A frame or a worker is given the time by the page. */
function obey({ data: { who, time }, ports: [reply] }) {
  globalThis.tell(who, time).then(() => reply.postMessage('told'));
}
addEventListener('message', obey);
addEventListener('connect', ({ ports: [port] }) => Object.assign(port, { onmessage: obey }));
