// A single-page app. The widgets that `?leaks=` names are never stopped; `?leaks=all` names each of them.

import { navigate } from 'router';
import { cachePrices, leaveTrail, logSearch, remember } from './caches.js';
import { SECRET } from './customer.js';
import * as widgets from './widgets.js';

const leaks = new URLSearchParams(location.search).get('leaks')?.split(',') ?? [];
const main = document.querySelector('main');
let stops = [];

const VIEWS = {
  '/orders'(view) {
    for (const [name, start] of Object.entries(widgets)) {
      const section = view.appendChild(document.createElement('section'));
      section.innerHTML = `<p data-customer="${SECRET}">${SECRET}</p>`;
      const stop = start(section);
      if (!leaks.includes(name) && !leaks.includes('all')) stops.push(stop);
      // Each widget is started separately, so that none keeps the element of another.
      stops.push(() => section.remove());
    }
    console.log(view);
    performance.mark('orders');
  },
  '/search'(view) {
    remember(view);
    cachePrices();
    logSearch();
  },
  '/trail'() {
    leaveTrail(window.trailOptions);
  },
  '/products/1'() {},
  '/products/2'() {},
};

function show() {
  for (const stop of stops) stop();
  stops = [];
  const view = document.createElement('article');
  view.innerHTML = `<h1>${location.pathname}</h1>`;
  main.replaceChildren(view);
  VIEWS[location.pathname]?.(view);
}

addEventListener('popstate', show);
addEventListener('click', (event) => {
  if (!(event.target.pathname in VIEWS)) return;
  event.preventDefault();
  navigate(event.target.href);
  show();
});
show();
