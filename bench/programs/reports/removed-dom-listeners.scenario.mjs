// In jsdom, a signal keeps the target of a listener that was removed. Expect: page
// https://github.com/jsdom/jsdom/pull/4255
import { JSDOM } from 'jsdom';

const leaky = process.env.VARIANT !== 'fixed';

const { window } = new JSDOM();
const page = new window.AbortController();

export default () => {
  const button = window.document.createElement('button');
  const onClick = () => {};
  button.addEventListener('click', onClick, leaky ? { signal: page.signal } : {});
  button.removeEventListener('click', onClick);
};
