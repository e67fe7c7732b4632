// An app whose every round trip asks its server, and that reports to it by a timer. `?cache=` chooses what it keeps.
const kind = new URLSearchParams(location.search).get('cache');
const orders = new Map();
const queue = [];
let serial = 0;

const loaded = (src) =>
  new Promise((resolve) => {
    const frame = Object.assign(document.createElement('iframe'), { src, onload: () => resolve(frame.contentWindow) });
    document.body.append(frame);
  });

async function startHelpers() {
  navigator.serviceWorker.register('/effects.js');
  return {
    frame: await loaded('/frame'),
    foreign: await loaded(`http://localhost:${location.port}/frame`),
    worker: new Worker('/effects.js'),
    shared: new SharedWorker('/effects.js').port,
    service: (await navigator.serviceWorker.ready).active,
  };
}

function ask(helper, who) {
  const { port1, port2 } = new MessageChannel();
  helper.postMessage({ who, time: Date.now() }, { targetOrigin: '*', transfer: [port2] });
  return new Promise((resolve) => Object.assign(port1, { onmessage: resolve }));
}

window.helpers = location.search.includes('helpers') ? startHelpers() : {};
window.report = async () => {
  const helpers = Object.entries(await window.helpers);
  await Promise.all([tell('page', Date.now()), ...helpers.map(([who, helper]) => ask(helper, who))]);
};
window.save = () => fetch(`/saved/${queue.at(-1) ?? Date.now()}`, { method: 'POST' });

setInterval(() => {
  queue.push(Date.now());
  window.report();
  if (location.search.includes('helpers')) startLateHelpers(Date.now());
  if (kind === 'swept') fetch('/expired').then(async (response) => (await response.json()).all && orders.clear());
  if (kind === 'locked') window.visit = () => Promise.reject(new Error('The session has ended.'));
  if (kind === 'spinning') window.visit = () => new Promise(() => setTimeout(spin));
  if (kind === 'capped' && queue.length > 2) location.href = `/told/page/navigation/${Date.now()}`;
}, 20 * 60_000);
addEventListener('pagehide', () => queue.length > 0 && tell('unload', queue.at(-1)));

async function startLateHelpers(time) {
  // This worker acts in its first line.
  const source = `fetch('${location.origin}/told/late/fetch/${time}');
    caches.open('office').then((cache) => cache.put('${location.origin}/told/late/cache/${time}', new Response('')));`;
  new Worker(URL.createObjectURL(new Blob([source])));
  new Worker(URL.createObjectURL(new Blob([source], { type: 'text/javascript' })), { type: 'module' });
  const frame = await loaded('/frame');
  frame.addEventListener('pagehide', () => frame.tell('removed', time));
  frame.frameElement.remove();
}

function spin() {
  while (orders.size > 0) serial++;
}

const feed = kind === 'pushed' && new WebSocket(`ws://${location.host}/orders`);
const pushed = () =>
  new Promise((resolve) => {
    const timer = setTimeout(resolve, 100);
    feed.onmessage = ({ data }) => resolve(JSON.parse(data), clearTimeout(timer));
    feed.send('next');
  });

const fetched = async () => (await fetch(`/orders/${serial++}`)).json();
async function fromWorker() {
  const worker = new Worker('/order-worker.js');
  const { data } = await new Promise((resolve) => Object.assign(worker, { onmessage: resolve }));
  worker.terminate();
  return data;
}

window.visit = async () => {
  const order = await ({ pushed, worker: fromWorker }[kind] ?? fetched)();
  if (order) orders.set(order.id, order);
  if (kind !== 'leaky' && kind !== 'swept' && orders.size > 500) orders.delete(orders.keys().next().value);
};
