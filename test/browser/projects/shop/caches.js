// What grows for a long time, and is no leak.
const MAX_RECENT = 400;
const recent = new Map();
const prices = new Map();
const log = document.body.appendChild(document.createElement('ol'));
let searches = [];
let trail = [];
let serial = 0;

export function remember(view) {
  recent.set(serial++, view);
  if (recent.size > MAX_RECENT) recent.delete(recent.keys().next().value);
}

export function cachePrices() {
  const key = serial++;
  prices.set(key, { amounts: Array.from({ length: 30 }, Math.random) });
  setTimeout(() => prices.delete(key), 5 * 60_000);
}

export function logSearch() {
  searches = Object.freeze([...searches, { words: Array.from({ length: 20 }, (_, at) => ({ at })) }].slice(-250));
  log.append(document.createElement('li'));
  while (log.children.length > 300) log.firstChild.remove();
}

export function leaveTrail({ max, drops }) {
  const next = [...trail, { stops: Array.from({ length: 20 }, (_, at) => ({ at })) }];
  if (next.length > max) {
    if (drops) next.shift();
    else document.title = 'A long trail';
  }
  trail = Object.freeze(next);
}
