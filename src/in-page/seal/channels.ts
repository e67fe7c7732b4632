// Closes the ways out of a page that the interception of its requests leaves open.
import { hold, prototypeOf, refusal, replace, swallow } from './patch.js';

const BEACON = 'a beacon';

export function sealChannels(sinkUrl: string): void {
  sealSockets(sinkUrl);
  // These requests outlive the document, and so also the interception of its requests.
  swallow(BEACON, 'Navigator', ['sendBeacon'], () => true);
  replace(globalThis, 'fetchLater', () => {
    hold(BEACON);
    return { activated: false };
  });
  replace(globalThis, 'fetch', (fetch, [input, init]) => {
    const isKeptAlive = Object(init).keepalive ?? Object(input).keepalive;
    return fetch(input, isKeptAlive ? { ...Object(init), keepalive: false } : init);
  });
  swallow('a BroadcastChannel message', 'BroadcastChannel', ['postMessage']);
  swallow('a WebRTC message', 'RTCDataChannel', ['send']);
  swallow('a write to the clipboard', 'Clipboard', ['write', 'writeText'], async () => {});
  swallow('a background task', 'SyncManager', ['register'], async () => {});
  swallow('a notification', 'ServiceWorkerRegistration', ['showNotification'], async () => {});
  replace(globalThis, 'open', () => {
    hold('a new window');
    return null;
  });
  for (const name of ['SharedWorker', 'WebTransport', 'WebSocketStream']) {
    replace(globalThis, name, () => {
      throw refusal(`a new ${name}`);
    });
  }
  const refused = {
    ServiceWorkerContainer: ['register'],
    ServiceWorkerRegistration: ['update', 'unregister'],
    BackgroundFetchManager: ['fetch'],
    PushManager: ['subscribe'],
    PushSubscription: ['unsubscribe'],
  };
  for (const [owner, names] of Object.entries(refused))
    for (const name of names) replace(prototypeOf(owner), name, () => Promise.reject(refusal(`${owner}.${name}()`)));
}

function sealSockets(sinkUrl: string): void {
  swallow('a WebSocket message', 'WebSocket', ['send']);
  // The code and the reason would reach the server.
  replace(prototypeOf('WebSocket'), 'close', (close) => close());
  replace(globalThis, 'WebSocket', (create, [url, ...rest]) => {
    hold('a new WebSocket');
    return Object.defineProperty(create(sinkUrl, ...rest), 'url', { value: String(url) });
  });
  if (typeof document === 'undefined' || !document.head) return;
  // A library may have kept the real constructor. A policy stays in force after its element is removed.
  const policy = Object.assign(document.createElement('meta'), {
    httpEquiv: 'Content-Security-Policy',
    content: `connect-src http: https: data: blob: ${sinkUrl}`,
  });
  document.head.appendChild(policy).remove();
}
