// Detached elements that a listener on the document keeps. Expect: _eventListeners
import { JSDOM } from 'jsdom';

const leaky = process.env.VARIANT !== 'fixed';

export default {
  setup: () => new JSDOM('<body></body>').window,
  run({ document }) {
    const menu = document.body.appendChild(document.createElement('div'));
    const hide = () => menu.remove();
    document.addEventListener('click', hide);
    hide();
    if (!leaky) document.removeEventListener('click', hide);
  },
  teardown: (window) => window.close(),
};
